// Package store is what the nodes share in Redis: who owns each switch, the state
// of its calls, and a channel for messages that reached the wrong node.
package store

import (
	"context"
	"fmt"
	"time"

	"github.com/redis/go-redis/v9"
)

// Timeout bounds one request. A Redis that is slower counts as down, since calls
// wait for it.
const Timeout = 300 * time.Millisecond

// keep is the expiry of an owner's name and calls. Every renewal of the lease
// moves it on, so it strikes only when no node has served the switch for so long.
const keep = 24 * time.Hour

// Store is a Redis server, Sentinel group or cluster.
type Store struct {
	client redis.UniversalClient
	prefix string
}

// Open returns a store whose keys begin with prefix. It connects on first use.
func Open(o redis.UniversalOptions, prefix string) *Store {
	o.DialTimeout, o.ReadTimeout, o.WriteTimeout, o.PoolTimeout = Timeout, Timeout, Timeout, Timeout
	o.ContextTimeoutEnabled, o.DisableIdentity, o.Protocol = true, true, 2
	// One more try covers a connection that died while idle.
	o.MaxRetries, o.DialerRetries, o.PoolSize = 1, 1, 32
	return &Store{redis.NewUniversalClient(&o), prefix}
}

// Close ends the connections.
func (s *Store) Close() error { return s.client.Close() }

// Check tries what a node needs: to run a script that writes, and to publish.
func (s *Store) Check(ctx context.Context) error {
	const script = `return redis.call('SET', KEYS[1], '', 'PX', 1)`
	if err := s.client.Eval(ctx, script, []string{s.prefix + ":check"}).Err(); err != nil {
		return fmt.Errorf("%w; check the address and the password, and that it is a master that allows scripts", err)
	}
	if err := s.client.Publish(ctx, s.prefix+":check", "").Err(); err != nil {
		return fmt.Errorf("%w; allow this user the channels %s:*", err, s.prefix)
	}
	return nil
}

// The library logs every failed attempt to connect. The node reports the outage once.
func init() { redis.SetLogger(silent{}) }

type silent struct{}

func (silent) Printf(context.Context, string, ...any) {}
