package store

import (
	"context"
	"slices"
	"strings"
)

// Entry is what is kept of one call.
type Entry struct {
	State []byte
	// Outbox are the effects that State depends on and that may not have been carried
	// out. It is empty once they have.
	Outbox []byte
}

// The calls of a switch are one hash. A field is one of these, then the call's id.
const (
	stateField  = "s:"
	outboxField = "o:"
)

var save = fencedScript(`
redis.call('HSET', KEYS[3], ARGV[4], ARGV[5])
if ARGV[7] == '' then redis.call('HDEL', KEYS[3], ARGV[6]) else redis.call('HSET', KEYS[3], ARGV[6], ARGV[7]) end
redis.call('PEXPIRE', KEYS[3], ARGV[2])`)

// Save replaces a call's entry.
func (c *Claim) Save(ctx context.Context, id string, e Entry) error {
	return c.write(ctx, save, stateField+id, e.State, outboxField+id, e.Outbox)
}

var remove = fencedScript(`redis.call('HDEL', KEYS[3], unpack(ARGV, 4))`)

// Settle empties a call's Outbox.
func (c *Claim) Settle(ctx context.Context, id string) error {
	return c.write(ctx, remove, outboxField+id)
}

// Delete removes a call's entry.
func (c *Claim) Delete(ctx context.Context, id string) error {
	return c.write(ctx, remove, stateField+id, outboxField+id)
}

// Load returns the entries of the switch's calls, by id.
func (c *Claim) Load(ctx context.Context) (map[string]Entry, error) {
	entries := map[string]Entry{}
	for cursor := uint64(0); ; {
		page, next, err := api(c.client).HScan(ctx, c.keys[2], cursor, "", 500).Result()
		if err != nil {
			return entries, err
		}
		for pair := range slices.Chunk(page, 2) {
			if id, ok := strings.CutPrefix(pair[0], stateField); ok {
				entries[id] = Entry{[]byte(pair[1]), entries[id].Outbox}
			} else if id, ok := strings.CutPrefix(pair[0], outboxField); ok {
				entries[id] = Entry{entries[id].State, []byte(pair[1])}
			}
		}
		if cursor = next; cursor == 0 {
			return entries, nil
		}
	}
}
