// Package virtual is a switch with no Asterisk behind it: a [leg.Switch] whose far
// ends follow scripts. It has no goroutines, and a timer only for a party that
// pauses or is being played to.
package virtual

import (
	"context"
	"slices"
	"strconv"
	"sync"
	"time"

	"github.com/inssp/inssp/leg"
)

// Switch is the virtual switch. The zero value is ready, and its fields must not
// change once it is in use. Its calls outlast a Run, as Asterisk's outlast a controller.
type Switch struct {
	// Recordings, if not nil, are the only recordings that there are.
	Recordings []string
	// SoundTime is how long a recording, a number or one digit takes; 50 ms if zero.
	SoundTime time.Duration

	mu      sync.Mutex
	handler leg.Handler
	calls   map[leg.CallID]*Call
	placed  uint64
}

// Plan is a call to place. Its scripts are only read, so calls may share them.
type Plan struct {
	// ID names the call. If it is empty, the switch chooses.
	ID    leg.CallID
	Setup leg.Setup
	// Caller is what the caller does once it has dialled.
	Caller Script
	// Number returns what a dialled number does. Without it every number is silent.
	Number func(called string) Script
	// Observe hears of all that happens to the parties. Like Number, it is called
	// with the switch locked, and must neither block nor call the switch.
	Observe func(Notice)
}

// Place makes a call. While no controller runs, the call waits to be found.
func (s *Switch) Place(p Plan) *Call {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.placed++; p.ID == "" {
		p.ID = leg.CallID("virtual-" + strconv.FormatUint(s.placed, 10))
	}
	if s.calls == nil {
		s.calls = map[leg.CallID]*Call{}
	}
	c := &Call{sw: s, plan: p}
	c.caller = &Party{call: c, leg: leg.Caller, number: p.Setup.Calling.Number, script: p.Caller}
	c.parties = append(make([]*Party, 0, 2), c.caller)
	s.calls[p.ID] = c
	c.notify(Notice{Kind: Dialled, Party: c.caller, Setup: &c.plan.Setup})
	s.report(p.ID, leg.Offered{Setup: p.Setup})
	c.settle()
	return c
}

// Calls counts the calls that have a party left, handed back or not.
func (s *Switch) Calls() int {
	s.mu.Lock()
	defer s.mu.Unlock()
	return len(s.calls)
}

func (s *Switch) report(id leg.CallID, e leg.Event) {
	if s.handler != nil {
		s.handler.Event(id, e)
	}
}

// Run implements [leg.Switch].
func (s *Switch) Run(ctx context.Context, h leg.Handler) error {
	s.mu.Lock()
	var held []leg.CallID
	for id, c := range s.calls {
		if slices.ContainsFunc(c.parties, (*Party).held) {
			held = append(held, id)
		}
	}
	s.handler = h
	h.Connected(held)
	s.mu.Unlock()

	<-ctx.Done()
	s.mu.Lock()
	defer s.mu.Unlock()
	s.handler = nil
	return ctx.Err()
}

// Describe implements [leg.Switch]. An Offered already holds all that there is.
func (s *Switch) Describe(_ context.Context, _ leg.CallID, setup leg.Setup) (leg.Setup, error) {
	return setup, nil
}

// Do implements [leg.Switch].
func (s *Switch) Do(_ context.Context, id leg.CallID, commands ...leg.Command) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	c := s.calls[id]
	for _, command := range commands {
		if c != nil {
			c.obey(command)
		} else if dial, ok := command.(leg.Dial); ok {
			s.report(id, leg.Released{Leg: dial.Leg, Cause: leg.TemporaryFailure})
		}
	}
	if c != nil {
		c.settle()
	}
	return nil
}

// Inspect implements [leg.Switch].
func (s *Switch) Inspect(_ context.Context, id leg.CallID) (snapshot leg.Snapshot, _ error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	c := s.calls[id]
	if c == nil {
		return snapshot, nil
	}
	if c.caller.held() {
		snapshot.Setup = c.plan.Setup
	}
	for _, p := range c.parties {
		if p.held() {
			snapshot.Legs = append(snapshot.Legs, leg.Status{Leg: p.leg, Stage: p.stage})
		}
	}
	for _, path := range c.paths {
		path.Legs = slices.DeleteFunc(slices.Clone(path.Legs), func(id leg.ID) bool { return c.held(id) == nil })
		if len(path.Legs) > 1 {
			snapshot.Paths = append(snapshot.Paths, path)
		}
	}
	return snapshot, nil
}
