package ssf

// The changes to the shape of the connection view that several procedures share.

import (
	"slices"

	"github.com/inssp/inssp/cvs"
	"github.com/inssp/inssp/leg"
)

// offeredView returns the view of a call that has just been offered.
func offeredView() cvs.View {
	return cvs.View{
		Segments: []cvs.Segment{{ID: cvs.InitialSegment}},
		Legs: []cvs.Leg{
			{ID: cvs.ControllingLeg, Segment: cvs.InitialSegment, Line: leg.Caller},
			{ID: cvs.PassiveLeg, Segment: cvs.InitialSegment},
		},
	}
}

// mergeSegments moves the legs of one segment into another and removes the first. A
// release condition that named the source now names the target.
func (s *state) mergeSegments(source, target uint8) {
	for _, l := range s.View.LegsIn(source) {
		l.Segment = target
	}
	for _, seg := range s.View.Segments {
		if seg.Resource != nil && seg.Resource.ReleaseWith == source {
			seg.Resource.ReleaseWith = target
		}
	}
	s.removeSegment(source)
}

// removeSegment takes a segment, with its legs and resource, out of the view.
func (s *state) removeSegment(id uint8) {
	s.View.Legs = slices.DeleteFunc(s.View.Legs, func(l cvs.Leg) bool { return l.Segment == id })
	s.View.Segments = slices.DeleteFunc(s.View.Segments, func(seg cvs.Segment) bool { return seg.ID == id })
}

// deleteLeg takes a leg out of the view, and does nothing about its party.
func (s *state) deleteLeg(id uint8) {
	s.View.Legs = slices.DeleteFunc(s.View.Legs, func(l cvs.Leg) bool { return l.ID == id })
}
