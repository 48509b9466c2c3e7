package store

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"time"

	"github.com/redis/go-redis/v9"
)

// LeaseTime is how long a lease outlives its last renewal.
const LeaseTime = 2 * time.Second

// ErrFenced tells a node that another has owned the switch since it did.
var ErrFenced = errors.New("another node owns the switch")

// Claim is one node's ownership of one switch, from when it takes the switch over
// until it lets go. Every write names the claim, and is refused once a later claim
// has had the lease.
type Claim struct {
	client redis.UniversalClient
	// ID is random, so that no two claims are alike even if Redis loses its data.
	ID string
	// keys are the lease, the last owner, the calls and the least loaded standby.
	// They share a hash tag, so that a cluster can run a script on them all.
	keys []string
	held bool
}

// Claim returns a new claim on a switch. It holds nothing until Renew succeeds.
func (s *Store) Claim(exchange string) *Claim {
	base := s.prefix + ":{" + exchange + "}:"
	return &Claim{client: s.client, ID: rand.Text(), keys: []string{base + "lease", base + "owner", base + "calls", base + "standby"}}
}

// Predecessor tells who had the switch before a renewal.
type Predecessor uint8

// The predecessors.
const (
	Self    Predecessor = iota
	Nobody              // Redis is new, or has lost its data
	Crashed             // a node whose lease ran out
	Retired             // a node that saved every call and let go
)

// Renewal is the outcome of a Renew.
type Renewal struct {
	Predecessor Predecessor
	// Standby is how many switches the least loaded standby owns; -1 if there is none.
	Standby int
}

const retired = "retired"

var renew = redis.NewScript(`
local lease, owner = redis.call('GET', KEYS[1]), redis.call('GET', KEYS[2]) or ''
if lease and lease ~= ARGV[1] then return false end
if ARGV[4] == '1' and owner ~= '' and owner ~= ARGV[1] then return false end
redis.call('SET', KEYS[1], ARGV[1], 'PX', ARGV[2])
redis.call('SET', KEYS[2], ARGV[1], 'PX', ARGV[3])
redis.call('PEXPIRE', KEYS[3], ARGV[3])
return {owner, redis.call('GET', KEYS[4]) or '-1'}`)

// Renew takes or extends the lease. It returns ErrFenced if another claim has it,
// or has had it since this one did. Only one goroutine may call it.
func (c *Claim) Renew(ctx context.Context) (Renewal, error) {
	ctx, cancel := context.WithTimeout(ctx, Timeout)
	defer cancel()
	reply, err := renew.Run(ctx, c.client, c.keys, c.ID, LeaseTime.Milliseconds(), keep.Milliseconds(), c.held).StringSlice()
	if err != nil {
		return Renewal{}, fenced(err)
	}
	c.held = true
	r := Renewal{Predecessor: Crashed}
	switch reply[0] {
	case c.ID:
		r.Predecessor = Self
	case "":
		r.Predecessor = Nobody
	case retired:
		r.Predecessor = Retired
	}
	if _, err := fmt.Sscan(reply[1], &r.Standby); err != nil {
		r.Standby = -1
	}
	return r, nil
}

// The scripts refuse by returning false.
func fenced(err error) error {
	if errors.Is(err, redis.Nil) {
		return ErrFenced
	}
	return err
}

// fence begins every script that writes. No owner at all means that Redis has lost
// its data, and then the claim's next renewal puts it back.
const fence = `
local owner = redis.call('GET', KEYS[2])
if owner and owner ~= ARGV[1] then return false end
`

func (c *Claim) run(ctx context.Context, script *redis.Script, args ...any) error {
	ctx, cancel := context.WithTimeout(ctx, Timeout)
	defer cancel()
	return fenced(script.Run(ctx, c.client, c.keys, append([]any{c.ID, keep.Milliseconds()}, args...)...).Err())
}

var retire = redis.NewScript(fence + `
redis.call('DEL', KEYS[1])
return redis.call('SET', KEYS[2], '` + retired + `', 'PX', ARGV[2])`)

// Retire gives the lease up, and says that every call that had begun is saved.
func (c *Claim) Retire(ctx context.Context) error { return c.run(ctx, retire) }

var standBy = redis.NewScript(`
if tonumber(redis.call('GET', KEYS[4]) or ARGV[3]) >= tonumber(ARGV[3]) then
  redis.call('SET', KEYS[4], ARGV[3], 'PX', 1000)
end
return 1`)

// StandBy tells the owner, for a second, that a node which owns load switches is
// ready to take this one.
func (c *Claim) StandBy(ctx context.Context, load int) error { return c.run(ctx, standBy, load) }
