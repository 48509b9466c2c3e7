package ssf

// Detection point processing (part 2, 4.2.8) and the way of a call through the
// BCSM.

import (
	"slices"

	"github.com/inssp/inssp/bcsm"
	"github.com/inssp/inssp/cvs"
	"github.com/inssp/inssp/inap"
	"github.com/inssp/inssp/leg"
)

// firing is a trigger that the call has met, and the number it was met for.
type firing struct {
	DP         bcsm.Point `json:"dp"`
	SCF        string     `json:"scf"`
	ServiceKey int32      `json:"service_key"`
	Called     string     `json:"called"`
}

// begin sets the state up for a call that is new to the SSF.
func (s *step) begin(setup leg.Setup, stage leg.Stage) *cvs.Leg {
	s.Setup, s.View, s.LastLine, s.Told = setup, cvs.New(), leg.Caller, stage
	s.View.Leg(cvs.ControllingLeg).Stage = stage
	s.Record = Record{Dialled: setup.Called, Calling: setup.Calling, Offered: s.now}
	s.observe()
	called := s.View.Leg(cvs.PassiveLeg)
	s.pass(called, bcsm.OrigAttemptAuthorized)
	return called
}

// resume takes a BCSM on from the detection point where it stands, with the data
// that it has.
func (s *step) resume(called *cvs.Leg) {
	switch called.Point {
	case bcsm.OrigAttemptAuthorized:
		s.pass(called, bcsm.CollectInformation)
		if s.Setup.Called == "" && s.Record.SCF != "" {
			// The SCF was to supply the number, and has not.
			s.releaseAll(ending{cause: leg.InvalidNumber})
			return
		}
		s.analyse(called)
	case bcsm.AnalysedInformation:
		s.route(called)
	case bcsm.OAnswer:
		called.Apart = false
		s.pass(called, bcsm.OActive)
	case bcsm.OCalledPartyBusy, bcsm.ONoAnswer, bcsm.ODisconnect, bcsm.OAbandon:
		s.releaseSegment(called.Segment, ending{cause: s.Record.Cause, known: true})
	}
}

func (s *step) analyse(called *cvs.Leg) {
	s.pass(called, bcsm.AnalyseInformation, bcsm.AnalysedInformation)
	if !s.trigger(called) {
		s.route(called)
	}
}

// trigger processes the TDP at which a BCSM stands, and reports whether that has
// taken the call.
func (s *step) trigger(called *cvs.Leg) bool {
	t := s.config.Triggers.match(called.Point, &s.Setup)
	if t == nil {
		return false
	}
	// There is a single point of control (table 2-4-5, 3.a).
	if r := s.controller(); r != nil && r.controls() {
		return false
	}
	// An SCF that is asked again about the same number would say the same again.
	f := firing{t.DP, t.SCF, t.ServiceKey, s.Setup.Called}
	if slices.ContainsFunc(s.Fired, func(e firing) bool {
		if t.Once {
			e.Called = f.Called
		}
		return e == f
	}) {
		return false
	}
	if len(s.Fired) == maxTriggers {
		s.treat(t.OnFailure, Looping)
		return true
	}
	s.Fired = append(s.Fired, f)
	s.ask(t.SCF, origin{DP: t.DP, ServiceKey: t.ServiceKey, OnFailure: t.OnFailure, PerLine: t.Calling != "" && !t.CallingIsPrefix})
	return true
}

// ask opens a control relationship with an InitialDP (17.64.2.1).
func (s *step) ask(name string, o origin) {
	s.Record.SCF, s.Record.ServiceKey = name, o.ServiceKey
	o.Tried++
	r := &relationship{SCF: name, Profile: s.config.scf(name).profile().Name, Cause: o, State: csaIdle, opening: true}
	if op := s.initialDP(r); op == nil || !s.invoke(r, op) {
		s.treat(o.OnFailure, Unsendable)
		return
	}
	for _, earlier := range s.Relationships {
		earlier.Superseded = true
	}
	s.LastDialogue++
	r.Dialogue = s.LastDialogue
	r.Segments = []*segment{{ID: cvs.InitialSegment, State: csIdle, Outstanding: 1}}
	s.Relationships = append(s.Relationships, r)
	transit(s, "CSA", uint8(r.Dialogue), &r.State, csaActive)
	s.enter(r, r.Segments[0], csWaiting)
}

// route sends the call to its destination, with the lightest hold on it that the
// SCFs' instructions allow.
func (s *step) route(called *cvs.Leg) {
	s.pass(called, bcsm.RoutingAndAlerting)
	s.Record.Routed, s.Record.Cause = s.Setup.Called, 0
	if slices.ContainsFunc(s.Relationships, func(r *relationship) bool { return len(r.Segments) > 0 }) {
		charging := slices.ContainsFunc(s.Relationships, func(r *relationship) bool { return len(r.Charging) > 0 })
		called.Line, called.DialledAt = s.dial(s.Setup, charging), s.now
		s.timeAnswer(called)
		return
	}
	s.handBack()
	s.Record.HandedBack = true
	s.View, s.Paths = cvs.View{}, nil
}

func (s *step) handBack() {
	if s.Record.SCF == "" {
		s.command(leg.Proceed{})
	} else {
		s.command(leg.Route{Setup: s.Setup})
	}
}

func (s *step) dial(setup leg.Setup, backward bool) leg.ID {
	s.LastLine++
	s.command(leg.Dial{Leg: s.LastLine, Setup: setup, Backward: backward})
	return s.LastLine
}

// timeAnswer sets the no-answer timer of a leg that is being called: the
// shortest application timer, or the network's.
func (s *step) timeAnswer(called *cvs.Leg) {
	limit := s.config.noAnswer()
	for _, r := range s.Relationships {
		if e, ok := r.Armed.Find(bcsm.ONoAnswer, called.ID); ok && e.Timer > 0 {
			limit = min(limit, e.Timer)
		}
	}
	called.AnswerBy = called.DialledAt.Add(limit)
}

// meet processes an EDP for every relationship, notifications first (4.2.8,
// rule 2). It tells whether the controlling SCF had a report, and whether that
// was a request, for which the caller must suspend the segment.
func (s *step) meet(dp bcsm.Point, l *cvs.Leg, cause leg.Cause) (reported, requested bool) {
	controller := s.controller()
	for _, r := range s.Relationships {
		e, armed := r.Armed.Meet(dp, l.ID)
		if !armed || len(r.Segments) == 0 {
			continue
		}
		request := e.Request && r == controller && !s.forced
		if s.invoke(r, s.eventReport(dp, l, cause, request)) && dp == bcsm.ODisconnect && !request {
			r.Last = new(r.outbox[len(r.outbox)-1])
		}
		if r == controller {
			reported, requested = true, request
		}
	}
	return reported, requested
}

// suspend has a segment wait for the answer to a request (e10).
func (s *step) suspend(id uint8) {
	r := s.controller()
	if cs := r.segment(id); cs != nil {
		cs.Outstanding++
		s.enter(r, cs, csWaiting)
	}
}

func signalledCause(c leg.Cause) *inap.Cause {
	if c == 0 {
		return nil
	}
	return &inap.Cause{Value: uint8(c) & 0x7f, Location: inap.LocationBeyondInterworking}
}
