package ssf

// What becomes of a call whose SCF fails it.

import (
	"cmp"
	"slices"
	"time"

	"github.com/inssp/inssp/bcsm"
	"github.com/inssp/inssp/cvs"
	"github.com/inssp/inssp/inap"
	"github.com/inssp/inssp/leg"
)

// farewell is the announcement of a Treatment, and the release that follows it.
type farewell struct {
	Cause    leg.Cause `json:"cause"`
	Deadline time.Time `json:"deadline"`
}

// undelivered gives up at once a dialogue that a call is waiting on. One that only
// reports is kept, since the route may be back before the next report.
func (s *step) undelivered(id DialogueID) {
	if r := s.relationship(id); r != nil && r.has(csWaiting) {
		s.abort(r, inap.AbortAbnormalProcessing, Unreachable)
	}
}

func (s *step) abort(r *relationship, reason inap.AbortReason, why Failure) {
	r.abort = reason
	s.lose(r, why)
}

// lose ends a relationship whose dialogue is over. A call in progress is not
// affected (11.5.1.2). One that waits goes to the backup SCF, if no SCF has heard
// of it yet, and otherwise gets the trigger's Treatment.
func (s *step) lose(r *relationship, why Failure) {
	waiting := s.letGo(r)
	transit(s, "CSA", uint8(r.Dialogue), &r.State, csaIdle)
	switch backup := s.scf(r).Backup; {
	case !waiting:
	case !r.Established && backup != "" && r.Cause.Tried < maxSCFs:
		s.ask(backup, r.Cause)
	default:
		s.treat(r.Cause.OnFailure, why)
	}
}

// letGo takes every CS FSM of a relationship to Idle, and leaves the parties in
// one segment with no resource. It reports whether the call was waiting.
func (s *step) letGo(r *relationship) (waiting bool) {
	waiting = r.suspended()
	if r == s.controller() {
		for _, seg := range slices.Clone(s.View.Segments) {
			s.releaseResource(seg.ID, leg.NormalClearing)
			if len(s.View.Legs) == 0 {
				s.View.RemoveSegment(seg.ID)
			} else if home := s.View.Legs[0].Segment; seg.ID != home {
				s.View.Merge(seg.ID, home)
			}
		}
		s.observe()
	}
	for _, cs := range r.Segments {
		s.enter(r, cs, csIdle)
	}
	r.Armed, r.Charging, r.Pending, r.Queue = nil, nil, nil, nil
	return waiting
}

// treat applies a Treatment to a call that waits, in one segment, with no SCF to
// tell it what to do.
func (s *step) treat(t Treatment, why Failure) {
	s.Record.Failure = why
	called := s.View.Leg(cvs.PassiveLeg)
	switch {
	case called == nil || s.View.Leg(cvs.ControllingLeg) == nil || called.Point == bcsm.ODisconnect:
		s.releaseAll(ending{cause: s.Record.Cause})
	case t.Action == Release:
		s.releaseAll(ending{cause: t.Cause})
	case t.Action == Announce:
		s.announce(called, t)
	case t.Action == Route && called.Point != bcsm.OAnswer:
		s.Setup.Called = t.Target
		s.pass(called, bcsm.AnalyseInformation, bcsm.AnalysedInformation)
		s.route(called)
	default:
		s.resume(called)
	}
}

func (s *step) announce(called *cvs.Leg, t Treatment) {
	cause := cmp.Or(t.Cause, leg.Unspecified)
	if called.Line != 0 {
		s.hangUp(called.Line, cause)
		called.Line, called.Stage = 0, leg.Trying
	}
	s.pass(called, bcsm.OException)
	for i := range s.View.Legs {
		s.forget(&s.View.Legs[i])
	}
	s.settle()
	s.Farewell = &farewell{Cause: cause, Deadline: s.now.Add(maxAnnouncement)}
	s.command(leg.Play{Leg: leg.Caller, Ref: 1, Sounds: []leg.Sound{{Kind: leg.Recording, Value: t.Target}}})
}

func (s *step) turnAway(setup leg.Setup) {
	if !s.Record.Offered.IsZero() {
		return
	}
	// Nothing has been spent on learning whether the caller may be shown.
	setup.Calling.Withheld = true
	s.begin(setup, leg.Trying)
	if t := s.config.Triggers.First(&setup); t != nil {
		s.Record.SCF, s.Record.ServiceKey = t.SCF, t.ServiceKey
	}
	s.treat(Treatment{Action: Release, Cause: leg.Congestion}, Overloaded)
}
