package ssf

// What the switch reports, and the detection points that it leads to.

import (
	"cmp"
	"slices"
	"time"

	"github.com/inssp/inssp/bcsm"
	"github.com/inssp/inssp/cvs"
	"github.com/inssp/inssp/leg"
)

// event ignores what is repeated, or is about a line that the call no longer has.
func (s *step) event(e leg.Event) {
	switch e := e.(type) {
	case leg.Offered:
		s.offered(e)
	case leg.Advanced:
		if l, seg := s.onLine(e.Leg); l != nil && l.Passive() {
			s.advanced(l, e)
		} else if seg != nil {
			s.passedOn(e)
			s.resourceAdvanced(seg.Resource, e.Stage)
		}
	case leg.Released:
		if l, seg := s.onLine(e.Leg); l != nil {
			s.unplug(e.Leg)
			s.partyGone(l, ending{cause: cmp.Or(e.Cause, leg.Unspecified), external: true})
		} else if seg != nil {
			s.resourceGone(seg, cmp.Or(e.Cause, leg.Unspecified))
		}
	case leg.Played:
		if s.Farewell != nil {
			s.releaseAll(ending{cause: s.Farewell.Cause})
		}
	}
	s.observe()
}

func (s *step) onLine(line leg.ID) (*cvs.Leg, *cvs.Segment) {
	if line == 0 {
		return nil, nil
	}
	return s.View.OnLine(line)
}

func (s *step) offered(e leg.Offered) {
	if !s.Record.Offered.IsZero() {
		return
	}
	stage := leg.Trying
	if e.Answered {
		stage = leg.Up
	}
	if called := s.begin(e.Setup, stage); !s.trigger(called) {
		s.resume(called)
	}
}

func (s *step) advanced(called *cvs.Leg, e leg.Advanced) {
	if called.Stage == leg.Up {
		return
	}
	s.passedOn(e)
	s.notifyCharging(called, e)
	called.Stage = max(called.Stage, e.Stage)
	s.observe()
	if e.Stage != leg.Up {
		return
	}
	called.AnswerBy, s.Record.Answered = time.Time{}, s.now
	s.pass(called, bcsm.OAnswer)
	if _, requested := s.meet(bcsm.OAnswer, called, 0); requested {
		called.Apart = true
		s.suspend(called.Segment)
	} else {
		s.resume(called)
	}
	s.settle()
}

// partyGone handles a leg whose line has been released, by its party or by us.
func (s *step) partyGone(l *cvs.Leg, end ending) {
	cause := end.cause
	l.Line, l.Stage, l.AnswerBy = 0, leg.Trying, time.Time{}
	s.Record.Cause = cause
	called := s.View.Leg(cvs.PassiveLeg)
	var dp bcsm.Point
	switch {
	case s.Farewell != nil:
		s.releaseAll(end)
		return
	case called == nil || called.Point.Answered():
		dp = bcsm.ODisconnect
	case !l.Passive():
		dp = bcsm.OAbandon
	case s.config.busy(cause):
		dp = bcsm.OCalledPartyBusy
	case cause == leg.NoAnswer || cause == leg.NoUserResponding:
		dp = bcsm.ONoAnswer
	default:
		s.releaseSegment(l.Segment, end) // O_Exception
		return
	}
	if called != nil && called.Segment == l.Segment {
		s.pass(called, dp)
	}
	var requested bool
	end.known, requested = s.meet(dp, l, cause)
	s.forget(l)

	// A segment whose only party has gone is released, and the others are left as
	// they are (11.5 v).
	apart := slices.ContainsFunc(s.View.Legs, func(o cvs.Leg) bool { return o.Segment != l.Segment })
	if !requested || apart {
		s.releaseSegment(l.Segment, end)
		return
	}
	// It waits first, or it would go Idle as soon as it had nothing left to report.
	s.suspend(l.Segment)
	if dp == bcsm.OAbandon || dp == bcsm.ODisconnect {
		s.strip(l, cause)
	}
	s.settle()
}

// strip leaves of a segment that has lost a party only what an instruction could
// still apply to: a party in conversation (11.5 iv).
func (s *step) strip(gone *cvs.Leg, cause leg.Cause) {
	id := gone.Segment
	if called := s.View.Leg(cvs.PassiveLeg); called != nil && called.Line != 0 && called.Stage != leg.Up {
		s.hangUp(called.Line, cause)
		called.Line, called.AnswerBy = 0, time.Time{}
		s.forget(called)
	}
	if !gone.Passive() {
		s.View.RemoveLeg(gone.ID)
	}
	r := s.controller()
	r.Pending, r.Queue = nil, nil
	s.releaseResource(id, cause)
	for _, cs := range r.Segments {
		if cs.ID != id && r.segment(cs.ID) != nil {
			s.releaseSegment(cs.ID, reservedEnding)
		}
	}
}

func (s *step) clearByOperator(cause leg.Cause) {
	s.forced, cause = true, cmp.Or(cause, leg.Unspecified)
	// The callee outlasts the caller only in a segment of its own.
	for _, id := range [...]uint8{cvs.ControllingLeg, cvs.PassiveLeg} {
		if l := s.View.Leg(id); l != nil && l.Line != 0 {
			s.hangUp(l.Line, cause)
			s.partyGone(l, ending{cause: cause, external: true})
		}
	}
	s.releaseAll(ending{cause: cause})
}
