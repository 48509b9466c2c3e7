// Package cvs is the connection view of TTC JT-Q1228-b, part 2, 4.3: a call
// segment association with its segments, legs and resources, and the states
// that it can be in. It is plain data and does no I/O.
package cvs

import (
	"slices"
	"time"

	"github.com/inssp/inssp/bcsm"
	"github.com/inssp/inssp/leg"
)

// The ids that the SSF gives out itself (part 4, annex C and 17.55.1.1).
const (
	InitialSegment uint8 = 1
	ControllingLeg uint8 = 1
	PassiveLeg     uint8 = 2
)

// View is a call segment association. A pointer to one of its parts is valid
// until a part is added or removed.
type View struct {
	Segments []Segment `json:"segments,omitempty"`
	Legs     []Leg     `json:"legs,omitempty"`
	// Shaped says that an SCF has created or moved legs as CS-2 lets it, so that the
	// view may have any legs in any segments.
	Shaped bool `json:"shaped,omitempty"`
}

// Segment is a call segment: a connection point, and perhaps a resource.
type Segment struct {
	ID       uint8     `json:"id"`
	Resource *Resource `json:"resource,omitempty"`
}

// Resource is a temporary connection to a specialised resource (4.3.6.1).
type Resource struct {
	Line leg.ID `json:"line"`
	// Stage is leg.Trying while the connection is pending.
	Stage leg.Stage `json:"stage,omitempty"`
	// ReleaseWith is the segment whose release ends this connection for as long
	// as it is only reserved (12.4.4.128).
	ReleaseWith uint8 `json:"release_with,omitempty"`
}

// Leg is a path towards a party.
type Leg struct {
	// ID is the INAP leg id. It stays the same through a follow-on call.
	ID      uint8 `json:"id"`
	Segment uint8 `json:"segment"`
	// Line is the switch's leg that carries it now; zero if there is none.
	Line  leg.ID    `json:"line,omitempty"`
	Stage leg.Stage `json:"stage,omitempty"`

	// The rest belongs to an outgoing leg, as the BCSM does (4.3.3.5).
	Point bcsm.Point `json:"point,omitempty"`
	// Term is the point of the terminating half; zero unless that has met a trigger.
	Term bcsm.Point `json:"term,omitempty"`
	// Apart keeps an answered party from the others in its segment.
	Apart      bool      `json:"apart,omitempty"`
	DialledAt  time.Time `json:"dialled_at,omitzero"`
	AnswerBy   time.Time `json:"answer_by,omitzero"`
	AnsweredAt time.Time `json:"answered_at,omitzero"`
}

// Passive reports whether the leg is other than the controlling one.
func (l *Leg) Passive() bool { return l.ID != ControllingLeg }

// Outgoing reports whether the leg has a BCSM, as one that is or will be dialled has.
// The others are callers.
func (l *Leg) Outgoing() bool { return l.Point != bcsm.ONull }

// Clone returns a copy that shares nothing with v.
func (v *View) Clone() View {
	c := View{Segments: slices.Clone(v.Segments), Legs: slices.Clone(v.Legs), Shaped: v.Shaped}
	for i, s := range c.Segments {
		if s.Resource != nil {
			c.Segments[i].Resource = new(*s.Resource)
		}
	}
	return c
}

func find[T any](items []T, match func(*T) bool) *T {
	for i := range items {
		if match(&items[i]) {
			return &items[i]
		}
	}
	return nil
}

// Segment returns the segment with this id, or nil.
func (v *View) Segment(id uint8) *Segment {
	return find(v.Segments, func(s *Segment) bool { return s.ID == id })
}

// Leg returns the leg with this INAP leg id, or nil.
func (v *View) Leg(id uint8) *Leg {
	return find(v.Legs, func(l *Leg) bool { return l.ID == id })
}

// OnLine returns the leg, or else the segment of the resource, that a line of
// the switch carries. Both are nil if the line is not in the view.
func (v *View) OnLine(line leg.ID) (*Leg, *Segment) {
	if l := find(v.Legs, func(l *Leg) bool { return l.Line == line }); l != nil {
		return l, nil
	}
	return nil, find(v.Segments, func(s *Segment) bool { return s.Resource != nil && s.Resource.Line == line })
}

// LegsIn returns the legs of a segment.
func (v *View) LegsIn(segment uint8) (legs []*Leg) {
	for i := range v.Legs {
		if v.Legs[i].Segment == segment {
			legs = append(legs, &v.Legs[i])
		}
	}
	return legs
}

// Parties counts the legs of a segment that have a line.
func (v *View) Parties(segment uint8) int {
	n := 0
	for _, l := range v.Legs {
		if l.Segment == segment && l.Line != 0 {
			n++
		}
	}
	return n
}
