package ssf

import (
	"slices"
	"time"

	"github.com/inssp/inssp/bcsm"
	"github.com/inssp/inssp/cvs"
	"github.com/inssp/inssp/inap"
)

// relationship is the tie between a call and one SCF: a dialogue, the CSA FSM,
// and a CS FSM for each segment that the SCF can still see.
type relationship struct {
	Dialogue DialogueID `json:"dialogue"`
	SCF      string     `json:"scf"`
	Profile  string     `json:"profile"`
	Cause    origin     `json:"origin"`
	State    csaState   `json:"state"`
	// Established says that the SCF has replied.
	Established bool `json:"established,omitempty"`
	// Superseded says that a later trigger has taken control, which leaves this
	// relationship its notifications (part 2, table 2-4-5, 3.b).
	Superseded bool `json:"superseded,omitempty"`

	Segments []*segment      `json:"segments,omitempty"`
	Armed    bcsm.Arming     `json:"armed,omitempty"`
	Charging []chargingWatch `json:"charging,omitempty"`

	// Pending is a temporary connection being set up, and Queue the operations
	// that wait for it (11.5).
	Pending *pending    `json:"pending,omitempty"`
	Queue   []Component `json:"queue,omitempty"`

	// Last is the report that awaits acknowledgement, until AckBy.
	Last     *Component `json:"last,omitempty"`
	AckBy    time.Time  `json:"ack_by,omitzero"`
	Repeated bool       `json:"repeated,omitempty"`

	// The rest lives for one step.
	outbox  []Component
	opening bool             // the Begin is yet to be sent
	closed  bool             // the SCF has ended or aborted the dialogue
	abort   inap.AbortReason // the SSF aborts it
}

// origin is what a relationship keeps of its trigger.
type origin struct {
	DP         bcsm.Point `json:"dp"`
	ServiceKey int32      `json:"service_key"`
	OnFailure  Treatment  `json:"on_failure,omitzero"`
	PerLine    bool       `json:"per_line,omitempty"`
	// Tried counts the SCFs that have been asked.
	Tried uint8 `json:"tried"`
}

// segment is a CS FSM. It is Idle only while InitiateTemporaryConnections sets
// it up; one that returns to Idle is removed.
type segment struct {
	ID    uint8   `json:"id"`
	State csState `json:"state"`
	// Outstanding counts the requests that have had no instruction yet (11.5).
	Outstanding uint8 `json:"outstanding,omitempty"`
	// Deadline is Tssf while waiting for instructions, and the bound on the
	// temporary connection while there is one.
	Deadline time.Time `json:"deadline,omitzero"`
}

func (s *step) scf(r *relationship) *SCF { return s.config.scf(r.SCF) }

func (s *state) relationship(id DialogueID) *relationship {
	for _, r := range s.Relationships {
		if r.Dialogue == id {
			return r
		}
	}
	return nil
}

// controller returns the relationship whose CS FSMs follow the connection view,
// or nil.
func (s *state) controller() *relationship {
	if n := len(s.Relationships); n > 0 {
		if r := s.Relationships[n-1]; !r.Superseded && len(r.Segments) > 0 {
			return r
		}
	}
	return nil
}

// segment returns a CS FSM, or nil. r may be nil.
func (r *relationship) segment(id uint8) *segment {
	if r != nil {
		for _, cs := range r.Segments {
			if cs.ID == id {
				return cs
			}
		}
	}
	return nil
}

func (r *relationship) has(state csState) bool {
	return slices.ContainsFunc(r.Segments, func(cs *segment) bool { return cs.State == state })
}

// suspended reports whether the call cannot go on without the SCF.
func (r *relationship) suspended() bool { return r.has(csWaiting) || r.has(csTemporary) }

// controls tells a control relationship from one of monitoring (part 2, 4.2.8).
func (r *relationship) controls() bool {
	return r.suspended() || r.Armed.Controls() || r.has(csReserving)
}

// enter changes the state of a CS FSM, and starts the timer of the new state.
func (s *step) enter(r *relationship, cs *segment, next csState) {
	transit(s, "CS", cs.ID, &cs.State, next)
	switch next {
	case csWaiting:
		cs.Deadline = s.now.Add(s.scf(r).tssf())
	case csTemporary, csReserving:
		cs.Deadline = s.now.Add(s.scf(r).resourceHold())
	case csMonitoring:
		cs.Deadline = time.Time{}
	case csIdle:
		r.Segments = slices.DeleteFunc(slices.Clone(r.Segments), func(e *segment) bool { return e == cs })
	}
}

// restartTssf is due whenever an operation is sent or received (11.5.2).
func (s *step) restartTssf(r *relationship) {
	for _, cs := range r.Segments {
		if cs.State == csWaiting {
			s.enter(r, cs, csWaiting)
		}
	}
}

// watches reports whether the SCF still expects a report from a segment.
func (s *step) watches(r *relationship, id uint8) bool {
	in := func(legID uint8) bool {
		l := s.View.Leg(legID)
		return l != nil && (l.Segment == id || r.Superseded)
	}
	return !r.closed && (slices.ContainsFunc(r.Armed, func(e bcsm.EDP) bool { return in(e.Leg) }) ||
		slices.ContainsFunc(r.Charging, func(w chargingWatch) bool { return in(w.Leg) }))
}

// monitor takes a segment whose call goes on to Monitoring (e11, e16), or to
// Idle if there is nothing left to report (e9, e12).
func (s *step) monitor(r *relationship, cs *segment) {
	if s.watches(r, cs.ID) {
		s.enter(r, cs, csMonitoring)
	} else {
		s.dropSegment(r, cs, ending{})
	}
}

// settle lets go of the segments that have reported their last event.
func (s *step) settle() {
	for _, r := range s.Relationships {
		for _, cs := range r.Segments {
			if cs.State == csMonitoring {
				s.monitor(r, cs)
			}
		}
	}
}

// forget disarms all that any SCF has armed for a leg (part 2, 4.2.5 a).
func (s *step) forget(l *cvs.Leg) {
	for _, r := range s.Relationships {
		r.Armed.DisarmLeg(l.ID)
		r.Charging = slices.DeleteFunc(r.Charging, func(w chargingWatch) bool { return w.Leg == l.ID })
	}
}
