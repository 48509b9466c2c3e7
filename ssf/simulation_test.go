package ssf

import (
	"flag"
	"fmt"
	"maps"
	"math/rand/v2"
	"runtime/debug"
	"slices"
	"strings"
	"testing"

	"github.com/inssp/inssp/bcsm"
	"github.com/inssp/inssp/inap"
	"github.com/inssp/inssp/leg"
)

var (
	simCalls   = flag.Int("sim.calls", 20000, "the number of calls that TestSimulation makes")
	simSeed    = flag.Uint64("sim.seed", 1, "the seed of the first call; each further call adds one")
	simCrashes = flag.Int("sim.crashes", 2000, "the number of calls that TestCrashAtEveryStep makes")
)

// What an SCF might send at any time, right or wrong.
var anyComponents = []string{
	"Connect 0312345678", "Connect 0570000001", "Connect 0120000001", "Connect '12*3'", "Continue", "Continue", "ActivityTest",
	"ReleaseCall 16", "Release all 31", "Release 2 16", "Release 3 16", "Release 4 16",
	armAll, "arm oAnswer:R", "arm oAnswer:N", "arm oAnswer:off oDisconnect:off:1 oDisconnect:off:2", "arm oAbandon:R", "arm oAbandon:N",
	"arm oDisconnect:R:1 oDisconnect:R:2", "arm oDisconnect:N", "arm oNoAnswer:R:2:10", "arm oNoAnswer:N:2:0", "arm oAnswer:R:1", "arm oAnswer:R:7",
	"ETC 0501", "ETC 0501", twoResources, "ITC 2:0501", "ITC 2:0501:3 3:0502:2", "ITC 2:0501 3:0502:2", "ITC 1:0501", "ITC 4:0501:3",
	"DFC", "DFC 1", "DFC 2", "DFC 3", "Move 1 2", "Move 2 3", "Move 2 2", "Move 1 3", "Move 1 1", "Move 2 1",
	"Merge 1 2", "Merge 2 1", "Merge 3 2", "Merge 2 3", "Merge 3 1", "Merge 1 3",
	"Charge 1 noCharge", "Charge 2 charge", "Watch backwardCallIndicators", "Watch backwardCallIndicators off", "Watch chargeAreaInformation R",
	"InitialDP {serviceKey: 1}", "error missingCustomerRecord", "error iTCFailed", "reject", "result", "malformed",
}

// simulator chooses the inputs of one call, in the language of the scripts, so
// that a failure prints a case that can be pasted into one.
type simulator struct {
	*world
	*rand.Rand
	inputs []string
}

func (s *simulator) one(of ...string) string { return of[s.IntN(len(of))] }

func (s *simulator) do(input string) {
	s.inputs = append(s.inputs, input)
	s.run(input)
}

func (s *simulator) simulate() {
	s.do("set " + s.one("", "", "strict ") + s.one("", "", "keep-unanswered ") + s.one("", "", "backup=main:second ", "backup=main:second backup=second:main ") +
		s.one("", "", "on-failure=continue ", "on-failure=release:34 ", "on-failure=route:0399 ", "on-failure=announce:sorry ") + s.one("", "", "", "dp1"))
	if s.IntN(50) == 0 {
		s.do(s.one("refuse", "refuse 0312345678"))
	} else {
		s.do(s.one("offer", "offer", "offer", "offer", "offer", "offer", "offer-answered"))
	}
	// Some calls are nearly orderly, and so get far; others are mostly noise.
	noise := []int{5, 15, 30, 60}[s.IntN(4)]
	for n := 0; n < 60 && !s.call.Done(); n++ {
		if s.IntN(100) < noise {
			s.do(s.anything())
		} else {
			s.do(s.likely())
		}
	}
	s.inputs = append(s.inputs, "# and then silence")
	s.finish()
}

// likely is what a working service or an ordinary party would do next.
func (s *simulator) likely() string {
	r, called := s.call.state.controller(), s.called()
	switch {
	case r != nil && r.Pending != nil:
		return fmt.Sprint(s.one("ring ", "early ", "answer ", "answer "), s.sw.last-leg.ID(s.IntN(len(r.Pending.Segments))))
	case r != nil && r.suspended():
		return "continue " + s.instruction(r)
	case called.Line != 0 && called.Stage != leg.Up:
		return fmt.Sprintf(s.one("ring %d", "early %d", "answer %d", "answer %d", "answer %d", "hangup %d 17", "hangup %d 19"), called.Line)
	case s.sw.playing && s.sw.has(leg.Caller):
		return "played"
	case len(s.sw.legs) > 0:
		return fmt.Sprintf("hangup %d 16", s.line())
	}
	return s.one("end", "tick")
}

func (s *simulator) instruction(r *relationship) string {
	view, called := &s.call.state.View, s.called()
	if len(view.Legs) == 0 {
		return "Continue"
	}
	party := view.Legs[s.IntN(len(view.Legs))]
	other := r.Segments[s.IntN(len(r.Segments))]
	switch cs := r.segment(party.Segment); {
	case cs != nil && cs.State == csTemporary:
		return fmt.Sprint("DFC ", party.ID)
	case called.Point == bcsm.OAnswer && other.State == csReserving:
		return fmt.Sprint("Move ", party.ID, other.ID)
	case called.Point == bcsm.OAnswer && len(r.Segments) > 1:
		return fmt.Sprint("Merge ", party.Segment, other.ID)
	case !slices.Contains(ttc.routeAt, called.Point):
		return s.one("Continue", "Continue", "Continue", "arm oDisconnect:R:1 oDisconnect:R:2 | Continue", "ReleaseCall 16")
	}
	connect := s.one(armAll, armAll, armAll+" oAbandon:R", "arm oAnswer:R oDisconnect:R:1 oDisconnect:R:2 oAbandon:N") + " | Connect 0312345678"
	if len(r.Segments) > 1 {
		return connect
	}
	return s.one(connect, connect, twoResources, twoResources+" | "+connect, twoResources+" | "+connect, "ETC 0501", "ETC 0501",
		"arm oAnswer:N oDisconnect:N:1 oAbandon:N | Watch backwardCallIndicators | Connect 0570000001", fmt.Sprint("Connect 012000000", s.IntN(10)))
}

func (s *simulator) line() leg.ID {
	if lines := s.sw.lines(); len(lines) > 0 && s.IntN(10) > 0 {
		return lines[s.IntN(len(lines))]
	}
	return leg.ID(1 + s.IntN(int(s.sw.last))) // perhaps one that has gone
}

func (s *simulator) happening() string {
	line := s.line()
	if line == leg.Caller || s.IntN(2) == 0 {
		return fmt.Sprintf("hangup %d %s", line, s.one("0", "1", "16", "17", "18", "19", "34"))
	}
	return fmt.Sprint(s.one("ring ", "early ", "answer "), line)
}

func (s *simulator) anything() string {
	dialogue := ""
	if len(s.dialogues) > 1 && s.IntN(3) == 0 {
		dialogue = fmt.Sprint("@", 1+s.IntN(len(s.dialogues)))
	}
	switch n := s.IntN(100); {
	case n < 55:
		components := []string{s.component()}
		for s.IntN(2) == 0 {
			components = append(components, s.component())
		}
		return s.one("continue", "continue", "continue", "continue", "end") + dialogue + " " + strings.Join(components, " | ")
	case n < 72:
		return s.happening()
	case n < 80:
		lost := "lose " + s.happening()
		for s.IntN(2) == 0 {
			lost += "; lose " + s.happening()
		}
		return lost + "; resync"
	case n < 92:
		return s.one("tick", "tick", "wait 1s", "wait 4m")
	}
	return s.one("abort"+dialogue, "end"+dialogue, "continue"+dialogue, "undelivered"+dialogue, "continue wrong-context Continue",
		"clear 41", "orphan", "resync", "offer", "refuse", "digit 1")
}

// component is one of anyComponents, now and then with an octet of its argument
// changed or the rest cut off.
func (s *simulator) component() string {
	text := s.one(anyComponents...)
	if s.IntN(8) > 0 {
		return s.one("", "", "", "", "", "", "linked ", "same-id ") + text
	}
	c := s.components(text)[0]
	garbage := append(slices.Clone(c.Parameter), 0)
	at := s.IntN(len(garbage))
	if garbage[at] = byte(s.IntN(256) >> s.IntN(8)); s.IntN(4) == 0 {
		return fmt.Sprintf("invoke %d %x", s.IntN(100), garbage[:at+1])
	}
	return fmt.Sprintf("invoke %d %x", c.Op, garbage[:len(c.Parameter)])
}

// depths are transitions that only a call that has come far can make.
var depths = map[Transition]string{
	{Machine: "CVS", From: "Respective SRF Connections for two parties", To: "Stable 2-Party"}: "two-party interaction, merged",
	{Machine: "CVS", From: "Respective SRF Connections for two parties", To: "Stable 1-Party"}: "two-party interaction, a party lost",
	{Machine: "BCSM", ID: 2, From: "O_Called_Party_Busy", To: "Analyse_Information"}:           "follow-on after busy",
	{Machine: "BCSM", ID: 2, From: "O_No_Answer", To: "Analyse_Information"}:                   "follow-on after no answer",
	{Machine: "CSA", ID: 2, From: "Idle", To: "Active"}:                                        "a second dialogue",
	{Machine: "CSA", ID: 1, From: "Active", To: "Waiting for Acknowledgement"}:                 "waiting for acknowledgement",
}

func TestSimulation(t *testing.T) { simulation(t, *simCalls, false) }

// TestCrashAtEveryStep has each step of each call end in a crash, after which the
// call goes on from its saved state.
func TestCrashAtEveryStep(t *testing.T) { simulation(t, *simCrashes, true) }

func simulation(t *testing.T, calls int, crashes bool) {
	t.Parallel()
	reached, steps, failures := map[string]int{}, 0, 0
	for n := 0; n < calls && failures < 5; n++ {
		seed := *simSeed + uint64(n)
		s := simulator{world: newWorld(func(format string, args ...any) { panic(fmt.Sprintf(format, args...)) }), Rand: rand.New(rand.NewPCG(seed, 0))}
		if s.unsaved = !crashes; crashes {
			s.crash = s.IntN
		}
		s.watch = func(out Effects) {
			steps++
			for _, tr := range out.Transitions {
				if name, ok := depths[tr]; ok {
					reached[name]++
				}
			}
		}
		func() {
			defer func() {
				if p := recover(); p != nil {
					if _, checked := p.(string); !checked {
						p = fmt.Sprintf("%v\n%s", p, debug.Stack())
					}
					failures++
					t.Errorf("-run %s -sim.seed %d -sim.calls 1 -sim.crashes 1: %v\n%s", t.Name(), seed, p, strings.Join(s.inputs, "\n"))
				}
			}()
			s.simulate()
		}()
	}
	t.Logf("%d calls, %d steps", calls, steps)
	for _, name := range slices.Sorted(maps.Values(depths)) {
		t.Logf("%s: %d", name, reached[name])
		if calls >= 1000 && failures == 0 && reached[name] < calls/100 {
			t.Errorf("%s: reached in under 1%% of the calls", name)
		}
	}
}

// FuzzComponents gives a call, in each of the states of givens, a message of two
// components.
func FuzzComponents(f *testing.F) {
	states := slices.Sorted(maps.Keys(givens))
	for i, text := range anyComponents {
		first, second := parseComponent(text), parseComponent(anyComponents[(7*i)%len(anyComponents)])
		f.Add(uint8(i), uint8(i), int8(first.Op), first.Parameter, int8(second.Op), second.Parameter)
	}
	connect := parseComponent(fullConnect)
	f.Add(uint8(len(states)-1), uint8(0), int8(code[inap.ActivityTest]()), []byte{}, int8(connect.Op), connect.Parameter)
	f.Fuzz(func(t *testing.T, state, options uint8, op1 int8, argument1 []byte, op2 int8, argument2 []byte) {
		w := newWorld(t.Fatalf)
		w.run("given " + states[int(state)%len(states)])
		w.config.SCFs[0].Strict = options&1 != 0
		m := Message{Dialogue: 1, Kind: Continue, Components: []Component{
			{Kind: Invoke, ID: 101, Op: inap.OpCode(op1), Parameter: argument1},
			{Kind: Invoke, ID: 102, Op: inap.OpCode(op2), Parameter: argument2},
		}}
		if options&6 == 6 {
			m.Kind = End
		}
		w.step(m)
		if w.sw.last != leg.Caller {
			w.event(leg.Advanced{Leg: w.sw.last, Stage: leg.Up})
		}
		w.finish()
	})
}

const fullConnect = "Connect {destinationRoutingAddress: ['0312345678'], correlationID: '1234', scfID: '0a0b', " +
	"genericNumbers: [{digits: '0655', qualifier: 6}], ttc: {ttcCauseOfNoID: '81'}}"
