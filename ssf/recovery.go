package ssf

// Catching up with a switch whose events were lost.

import (
	"slices"

	"github.com/inssp/inssp/bcsm"
	"github.com/inssp/inssp/cvs"
	"github.com/inssp/inssp/inap"
	"github.com/inssp/inssp/leg"
)

func stageOf(snapshot leg.Snapshot, line leg.ID) (leg.Stage, bool) {
	for _, l := range snapshot.Legs {
		if l.Leg == line {
			return l.Stage, true
		}
	}
	return leg.Trying, false
}

// lines returns the call's lines, the parties' first, with their stages.
func (s *state) lines() (lines []leg.Status) {
	for _, l := range s.View.Legs {
		if l.Line != 0 {
			lines = append(lines, leg.Status{Leg: l.Line, Stage: l.Stage})
		}
	}
	for _, seg := range s.View.Segments {
		if seg.Resource != nil {
			lines = append(lines, leg.Status{Leg: seg.Resource.Line, Stage: seg.Resource.Stage})
		}
	}
	return lines
}

// resync makes up the events that lead to the snapshot: answers first, since a
// leg may have answered and then gone. The causes are lost.
func (s *step) resync(snapshot leg.Snapshot) {
	if !s.Record.Offered.IsZero() && farEnd(snapshot).Leg > s.LastLine {
		s.startOver(snapshot)
		return
	}
	known := s.lines()
	for _, l := range snapshot.Legs {
		if l.Leg == leg.Caller && s.Record.HandedBack {
			s.handBack() // the switch did not get the order
		} else if !slices.ContainsFunc(known, func(k leg.Status) bool { return k.Leg == l.Leg }) {
			s.command(leg.Release{Leg: l.Leg, Cause: leg.Unspecified})
			s.LastLine = max(s.LastLine, l.Leg)
		}
	}
	if len(known) == 0 {
		return
	}
	callerStage, _ := stageOf(snapshot, leg.Caller)
	// Only a far end that answered can have answered the caller.
	answered := callerStage == leg.Up && slices.ContainsFunc(known, func(k leg.Status) bool {
		return k.Leg == leg.Caller && k.Stage != leg.Up
	})
	joined := s.Paths
	s.Paths = snapshot.Paths
	for _, k := range known {
		stage, present := stageOf(snapshot, k.Leg)
		if !present && answered && slices.ContainsFunc(joined, func(p leg.Path) bool { return slices.Contains(p.Legs, k.Leg) }) {
			stage = leg.Up
		}
		if stage > k.Stage {
			s.event(leg.Advanced{Leg: k.Leg, Stage: stage})
		}
	}
	for _, k := range known {
		if _, present := stageOf(snapshot, k.Leg); !present {
			s.event(leg.Released{Leg: k.Leg})
		}
	}
	if caller := s.View.Leg(cvs.ControllingLeg); caller != nil && caller.Stage == leg.Up && callerStage != leg.Up {
		caller.Stage, s.Told = callerStage, callerStage
	}
}

// startOver is for a state that is older than the switch, which has the caller
// talking on a line that the state has not dialled. To release that line would drop
// a live call, and what the SCFs have been told since is not known.
func (s *step) startOver(snapshot leg.Snapshot) {
	s.View, s.Farewell = cvs.View{}, nil // adopt releases what is left over
	s.observe()
	for _, r := range s.Relationships {
		s.letGo(r)
		r.abort = inap.AbortAbnormalProcessing
	}
	old := s.Record
	s.Record = Record{}
	s.adopt(snapshot)
	s.Record.Offered, s.Record.Calling, s.Record.Charges = old.Offered, old.Calling, old.Charges
}

// adopt takes over a call of which only the switch knows anything.
func (s *step) adopt(snapshot leg.Snapshot) {
	if !s.Record.Offered.IsZero() {
		return
	}
	stage, hasCaller := stageOf(snapshot, leg.Caller)
	far := farEnd(snapshot)
	for _, l := range snapshot.Legs {
		if l.Leg != leg.Caller && (l.Leg != far.Leg || !hasCaller) {
			s.command(leg.Release{Leg: l.Leg, Cause: leg.Unspecified})
		}
	}
	if !hasCaller {
		return
	}
	called := s.begin(snapshot.Setup, stage)
	// A ringback tone may be playing, which only an Advance would end.
	s.Told = min(stage, leg.Ringing)
	t := s.config.Triggers.First(&s.Setup)
	if t != nil {
		s.Record.SCF, s.Record.ServiceKey, s.Record.Failure = t.SCF, t.ServiceKey, Forgotten
	}
	switch {
	case far.Leg != 0:
		s.pass(called, bcsm.CollectInformation, bcsm.AnalyseInformation, bcsm.AnalysedInformation, bcsm.RoutingAndAlerting)
		called.Line, called.DialledAt, s.LastLine, s.Paths = far.Leg, s.now, far.Leg, snapshot.Paths
		s.timeAnswer(called)
		if far.Stage != leg.Trying {
			s.advanced(called, leg.Advanced{Leg: far.Leg, Stage: far.Stage})
		}
	case t == nil:
		s.resume(called)
	case stage == leg.Up:
		// Whoever the caller spoke to has gone. Routing would call them again.
		s.releaseAll(ending{cause: leg.NormalClearing})
	default:
		s.pass(called, bcsm.CollectInformation, bcsm.AnalyseInformation, bcsm.AnalysedInformation)
		s.treat(t.OnFailure, Forgotten)
	}
}

// farEnd returns the one leg that the caller is in a two-way path with, if any.
func farEnd(snapshot leg.Snapshot) leg.Status {
	for _, p := range snapshot.Paths {
		if at := slices.Index(p.Legs, leg.Caller); at >= 0 && len(p.Legs) == 2 && !p.OneWay {
			if stage, present := stageOf(snapshot, p.Legs[1-at]); present {
				return leg.Status{Leg: p.Legs[1-at], Stage: stage}
			}
		}
	}
	return leg.Status{}
}
