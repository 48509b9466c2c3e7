package ari

import (
	"cmp"
	"context"
	"fmt"
	"hash/crc32"
	"net/http"
	"strconv"

	"github.com/inssp/inssp/leg"
)

// Do implements [leg.Switch].
func (s *Switch) Do(ctx context.Context, id leg.CallID, commands ...leg.Command) error {
	return s.withCall(ctx, id, func(c *call) error {
		var created []outgoing // and waiting for their paths
		for _, command := range commands {
			var err error
			switch command := command.(type) {
			case leg.Dial:
				var out outgoing
				if out, err = s.create(ctx, c, command); out.party != nil {
					created = append(created, out)
				}
			case leg.Connect:
				if err = s.connect(ctx, c, command.Paths); err == nil {
					err, created = s.dialAll(ctx, c, created), nil
				}
			default:
				err = s.do(ctx, c, command)
			}
			if err != nil {
				c.untidy = true
				return err
			}
		}
		if err := s.dialAll(ctx, c, created); err != nil {
			return err
		}
		return s.settle(ctx, c)
	})
}

func (s *Switch) do(ctx context.Context, c *call, command leg.Command) error {
	switch command := command.(type) {
	case leg.Release:
		return s.release(ctx, c, c.legs[command.Leg], command.Cause)
	case leg.Play:
		return s.play(ctx, c, command)
	case leg.Stop:
		return s.stop(ctx, c, c.legs[command.Leg])
	}
	caller := c.legs[leg.Caller]
	if caller == nil {
		return nil
	}
	switch command := command.(type) {
	case leg.Proceed:
		return s.handBack(ctx, c, caller, c.own)
	case leg.Route:
		return s.route(ctx, c, caller, command.Setup)
	case leg.Advance:
		return s.advance(ctx, c, caller, command.Stage)
	case leg.Inform:
		c.informed = c.informed.with(backwardSettings(command.Backward))
		return s.learnPlayback(ctx, c, caller)
	}
	return fmt.Errorf("ari: %T is not a command", command)
}

func (s *Switch) route(ctx context.Context, c *call, caller *party, setup leg.Setup) error {
	if !dialable(setup.Called) {
		return s.release(ctx, c, caller, leg.InvalidNumber)
	}
	if s.routed.count(c.id) > maxRoutes {
		s.log.Warn("a call keeps coming back from route_context and was released", "call", c.id)
		return s.release(ctx, c, caller, leg.RoutingError)
	}
	// Sent to an extension that does not exist, the caller would be declined
	// with no cause.
	if s.features.dialplanExists {
		exists, err := s.optional(ctx, caller.channel, "DIALPLAN_EXISTS("+s.routeContext+","+setup.Called+")")
		if err != nil {
			return err
		} else if exists == "0" {
			return s.release(ctx, c, caller, leg.Unallocated)
		}
	}
	want := append(identity(setup), parameters(setup)...)
	return s.handBack(ctx, c, caller, append(want, s.correlation(setup)...),
		"context", s.routeContext, "extension", setup.Called, "priority", "1")
}

// handBack sends the caller on through the dialplan, and ends any other leg.
func (s *Switch) handBack(ctx context.Context, c *call, caller *party, want settings, where ...string) error {
	for _, p := range c.parties() {
		if p != caller {
			if err := s.release(ctx, c, p, leg.NormalClearing); err != nil {
				return err
			}
		}
	}
	caller.next = nil
	if err := s.quiet(ctx, c, caller); err != nil {
		return err
	}
	if err := s.show(ctx, c, want.with(settings{{frameDrop, ""}})); err != nil || !c.has(caller) {
		return err
	}
	caller.leaving = true
	if err := unlessGone(s.request(ctx, post(channelPath(caller.channel)+"/continue", where...))); err != nil {
		caller.leaving = false
		return err
	}
	s.drop(c, caller)
	return nil
}

func (s *Switch) advance(ctx context.Context, c *call, caller *party, stage leg.Stage) error {
	if stage == leg.Ringing && caller.stage >= leg.Early {
		if caller.next == nil || caller.next.id.kind != kindRingback {
			caller.next = ringback(c.newObject(kindRingback, caller.id))
		}
		return nil
	}
	if err := s.learnPlayback(ctx, c, caller); err != nil {
		return err
	}
	caller.endRingback()
	if stage <= caller.stage || stage > leg.Up {
		return nil
	}
	if err := s.quiet(ctx, c, caller); err != nil {
		return err
	}
	path := channelPath(caller.channel) + [...]string{leg.Ringing: "/ring", leg.Early: "/progress", leg.Up: "/answer"}[stage]
	err := s.request(ctx, post(path))
	if stage == leg.Early && refused(err, http.StatusNotFound) {
		// Before 20.16 and 22.6 only a playback sends progress.
		err = s.request(ctx, post(channelPath(caller.channel)+"/play", "media", "digits:"))
	}
	if err == nil {
		caller.stage = max(caller.stage, stage)
	}
	if stage == leg.Up && refused(err, http.StatusInternalServerError) &&
		s.await(ctx, c, causeWait, func() bool { return !c.has(caller) }) == nil {
		return nil // it hung up as it was answered
	}
	return unlessGone(err)
}

func (s *Switch) release(ctx context.Context, c *call, p *party, cause leg.Cause) error {
	if p == nil {
		return nil
	}
	cause = cmp.Or(cause&0x7f, leg.NormalClearing)
	// A playback does not hold up a hang-up, but see leaveIdleBridge.
	if p.playing.kind != 0 && p.bridge.kind != 0 || p.id == leg.Caller && len(c.informed) > 0 {
		if err := s.quiet(ctx, c, p); err != nil {
			return err
		}
	}
	p.leaving = true
	for _, id := range s.chain(c, p, cause) {
		if err := unlessGone(s.request(ctx, remove(channelPath(id), "reason_code", strconv.Itoa(int(cause))))); err != nil {
			p.leaving = false
			return err
		}
	}
	s.drop(c, p)
	return nil
}

// maxRoutes is how often one channel may be routed.
const maxRoutes = 16

// loopCounter counts the routings of recent channels in a fixed space. Another
// channel may take a slot, but not as often as a loop goes round.
type loopCounter [1024]struct {
	id leg.CallID
	n  int
}

func (l *loopCounter) count(id leg.CallID) int {
	slot := &l[crc32.ChecksumIEEE([]byte(id))%uint32(len(l))]
	if slot.id != id {
		slot.id, slot.n = id, 0
	}
	slot.n++
	return slot.n
}
