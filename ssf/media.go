package ssf

// Who hears whom. The procedures change only the connection view; at the end of
// a step, the speech paths and what the caller is shown are derived from it, and
// the switch is told what has changed.

import (
	"slices"

	"github.com/inssp/inssp/bcsm"
	"github.com/inssp/inssp/cvs"
	"github.com/inssp/inssp/leg"
)

func (s *step) connectMedia() {
	var paths []leg.Path
	shown := s.Told
	for i := range s.View.Segments {
		path, stage := s.path(&s.View.Segments[i])
		if len(path.Legs) > 1 {
			paths = append(paths, path)
		}
		if stage != leg.Trying {
			shown = stage
		}
	}
	if !slices.EqualFunc(paths, s.Paths, func(a, b leg.Path) bool { return a.OneWay == b.OneWay && slices.Equal(a.Legs, b.Legs) }) {
		s.Paths = paths
		s.command(leg.Connect{Paths: paths})
	}
	caller := s.View.Leg(cvs.ControllingLeg)
	if caller == nil {
		return
	}
	if caller.Stage == leg.Up && shown == leg.Early || s.Farewell != nil {
		shown = caller.Stage // which ends a ringback tone
	}
	if shown != s.Told {
		s.Told, caller.Stage = shown, max(caller.Stage, shown)
		s.command(leg.Advance{Stage: shown})
	}
}

// path returns the speech path of a segment and, if the caller is in that
// segment, the stage to show the caller.
func (s *step) path(seg *cvs.Segment) (path leg.Path, shown leg.Stage) {
	caller := s.View.Leg(cvs.ControllingLeg)
	withCaller := caller != nil && caller.Segment == seg.ID
	if withCaller {
		path.Legs = append(path.Legs, caller.Line)
	}
	// join adds a far end. One whose answer must not reach the caller yet is heard
	// one way until then.
	join := func(line leg.ID, stage leg.Stage, holdAnswer, mayAnswer bool) {
		switch {
		case !withCaller || !holdAnswer || stage == leg.Up:
			path.Legs = append(path.Legs, line)
		case stage == leg.Early:
			path.Legs, path.OneWay = append(path.Legs, line), true
		}
		if !mayAnswer {
			stage = min(stage, leg.Early)
		}
		if withCaller {
			shown = max(shown, stage)
		}
	}
	for i := range s.View.Legs {
		if l := &s.View.Legs[i]; l.Passive() && l.Segment == seg.ID && l.Line != 0 && (!l.Apart || !withCaller) {
			join(l.Line, l.Stage, s.answerRequested(l), l.Point == bcsm.OActive)
		}
	}
	if resource := seg.Resource; resource != nil {
		keep := withCaller && caller.Stage != leg.Up && len(path.Legs) == 1 && s.scf(s.controller()).KeepUnanswered
		join(resource.Line, resource.Stage, keep, !keep)
	}
	return path, shown
}

func (s *step) answerRequested(l *cvs.Leg) bool {
	r := s.controller()
	if r == nil {
		return false
	}
	e, _ := r.Armed.Find(bcsm.OAnswer, l.ID)
	return e.Request
}

// passedOn notes that a two-way path has already shown the caller a far end's
// first 180 or 183, which then need not be sent again.
func (s *step) passedOn(e leg.Advanced) {
	caller := s.View.Leg(cvs.ControllingLeg)
	if caller == nil || e.Stage == leg.Up || caller.Stage >= e.Stage {
		return
	}
	for _, p := range s.Paths {
		if !p.OneWay && slices.Contains(p.Legs, e.Leg) && slices.Contains(p.Legs, caller.Line) {
			s.Told, caller.Stage = e.Stage, e.Stage
		}
	}
}

// unplug takes a line that has gone out of the paths, as the switch has done.
func (s *step) unplug(line leg.ID) {
	var paths []leg.Path
	for _, p := range s.Paths {
		p.Legs = slices.DeleteFunc(slices.Clone(p.Legs), func(id leg.ID) bool { return id == line })
		if len(p.Legs) > 1 {
			paths = append(paths, p)
		}
	}
	s.Paths = paths
}
