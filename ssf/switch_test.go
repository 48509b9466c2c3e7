package ssf

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/inssp/inssp/leg"
)

// modelSwitch holds one call as package leg describes it. It is stricter than
// that contract: a command that a real switch would shrug off is an error.
type modelSwitch struct {
	setup    leg.Setup
	legs     map[leg.ID]leg.Stage
	paths    []leg.Path
	last     leg.ID
	ringback bool
	playing  bool
	watched  bool
	// unseen are the legs that have gone without the call being told.
	unseen []leg.ID
	// answeredBy is the far end that answered the caller.
	answeredBy leg.ID
}

func (m *modelSwitch) has(id leg.ID) bool { _, ok := m.legs[id]; return ok }

func (m *modelSwitch) lines() []leg.ID { return slices.Sorted(maps.Keys(m.legs)) }

// pathOf returns the path that a leg is in, which is empty if there is none.
func (m *modelSwitch) pathOf(id leg.ID) leg.Path {
	for _, p := range m.paths {
		if slices.Contains(p.Legs, id) {
			return p
		}
	}
	return leg.Path{}
}

// answerer returns the newest answered leg that the caller can talk to, or 0.
func (m *modelSwitch) answerer() leg.ID {
	if p := m.pathOf(leg.Caller); !p.OneWay {
		for _, id := range slices.Backward(p.Legs) {
			if id != leg.Caller && m.legs[id] == leg.Up {
				return id
			}
		}
	}
	return 0
}

func (m *modelSwitch) remove(id leg.ID) {
	delete(m.legs, id)
	var paths []leg.Path
	for _, p := range m.paths {
		if p.Legs = slices.DeleteFunc(slices.Clone(p.Legs), func(e leg.ID) bool { return e == id }); len(p.Legs) > 1 {
			paths = append(paths, p)
		}
	}
	m.paths = paths
}

// happen applies what a party does.
func (m *modelSwitch) happen(e leg.Event) {
	switch e := e.(type) {
	case leg.Offered:
		if m.legs == nil {
			m.setup, m.legs, m.last = e.Setup, map[leg.ID]leg.Stage{leg.Caller: leg.Trying}, leg.Caller
			if e.Answered {
				m.legs[leg.Caller] = leg.Up
			}
		}
	case leg.Advanced:
		if !m.has(e.Leg) || m.legs[e.Leg] == leg.Up {
			return
		}
		m.legs[e.Leg] = max(m.legs[e.Leg], e.Stage)
		if p := m.pathOf(e.Leg); !p.OneWay && slices.Contains(p.Legs, leg.Caller) && m.legs[leg.Caller] < e.Stage {
			if m.legs[leg.Caller] = e.Stage; e.Stage == leg.Up {
				m.answeredBy = e.Leg
			}
		}
	case leg.Released:
		m.remove(e.Leg)
	}
}

func (m *modelSwitch) snapshot() leg.Snapshot {
	s := leg.Snapshot{Setup: m.setup, Paths: slices.Clone(m.paths)}
	for _, id := range m.lines() {
		s.Legs = append(s.Legs, leg.Status{Leg: id, Stage: m.legs[id]})
	}
	return s
}

func (m *modelSwitch) do(c leg.Command) error {
	about := leg.Caller
	switch c := c.(type) {
	case leg.Release:
		about = c.Leg
	case leg.Connect:
		return m.connect(c.Paths)
	}
	if !m.has(about) && !slices.Contains(m.unseen, about) {
		return fmt.Errorf("leg %d has gone", about)
	}
	switch c := c.(type) {
	case leg.Proceed:
		m.remove(leg.Caller)
	case leg.Route:
		m.remove(leg.Caller)
		return m.check(c.Setup)
	case leg.Dial:
		if c.Leg <= m.last {
			return fmt.Errorf("leg id %d is used twice", c.Leg)
		}
		m.last, m.legs[c.Leg] = c.Leg, leg.Trying
		return m.check(c.Setup)
	case leg.Advance:
		return m.advance(c.Stage)
	case leg.Play:
		m.playing = true
	case leg.Release:
		if m.remove(c.Leg); c.Cause == 0 {
			return fmt.Errorf("leg %d is released without a cause", c.Leg)
		}
	}
	return nil
}

func (m *modelSwitch) check(s leg.Setup) error {
	if s.Called != m.setup.Called && (s.Called == "" || strings.ContainsFunc(s.Called, func(r rune) bool { return r < '0' || r > '9' })) {
		return fmt.Errorf("%q is not digits", s.Called)
	}
	if s.Calling != m.setup.Calling {
		return fmt.Errorf("the calling party has become %+v", s.Calling)
	}
	return nil
}

func (m *modelSwitch) advance(stage leg.Stage) error {
	was := m.legs[leg.Caller]
	if stage == leg.Up && was != leg.Up {
		if m.answeredBy = m.answerer(); m.answeredBy == 0 {
			return fmt.Errorf("the caller is answered with no one to talk to")
		}
	}
	m.legs[leg.Caller], m.ringback = max(was, stage), stage == leg.Ringing && was >= leg.Early
	return nil
}

func (m *modelSwitch) connect(paths []leg.Path) error {
	var seen []leg.ID
	for _, p := range paths {
		if len(p.Legs) < 2 || p.OneWay && len(p.Legs) != 2 {
			return fmt.Errorf("path %v is malformed", p)
		}
		for _, id := range p.Legs {
			if !m.has(id) || slices.Contains(seen, id) {
				return fmt.Errorf("leg %d has gone, or is in two paths", id)
			}
			seen = append(seen, id)
		}
	}
	m.paths = paths
	return nil
}
