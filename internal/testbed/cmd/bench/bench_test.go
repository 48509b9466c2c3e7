package main

import (
	"math"
	"strings"
	"testing"
)

func TestVerdicts(t *testing.T) {
	for _, c := range []struct {
		value, baseline float64
		target          target
		want            string
	}{
		{200, 250, target{atLeast: 0.8}, "met"},
		{199, 250, target{atLeast: 0.8}, "MISSED"},
		{4, 2.5, target{atMost: 1.6}, "met"},
		{4.1, 2.5, target{atMost: 1.6}, "MISSED"},
		{0, 8, target{atMost: 0.1}, "not measured"},
		{200, 0, target{atLeast: 0.8}, "not measured"},
		{1, 2, target{}, ""},
	} {
		var r report
		if r.compare("row", "measure", c.value, c.baseline, c.target); r.Figures[0].Verdict != c.want {
			t.Errorf("%+v: got %+v", c, r.Figures[0])
		}
	}
}

func TestSIPpLogsAreJoinedByCaller(t *testing.T) {
	const caller = "061 100.0 999000.0 101.0 9000.0\n062 101.0 0.0 101.0 20000.0\n"
	const first = "061 " + destination + " 101.0 1000.0\n"
	good := trial{Calls: 2}
	good.judge(caller, "062 "+destination+" 101.0 4000.0\n"+first)
	if !good.Clean || math.Abs(good.Delay-3) > 1e-6 || math.Abs(good.Answer-15) > 1e-6 {
		t.Errorf("got %+v, want a clean trial with a delay of 3 and an answer in 15", good)
	}
	for name, logs := range map[string][2]string{
		"lost":         {caller, first},
		"untranslated": {caller, first + "062 0120000001 101.0 4000.0\n"},
		"slow":         {"061 100.0 999000.0 101.0 30000.0\n062 101.0 0.0 101.0 20000.0\n", first + "062 " + destination + " 101.0 4000.0\n"},
	} {
		bad := trial{Calls: 2}
		if bad.judge(logs[0], logs[1]); bad.Clean {
			t.Errorf("%s: %+v is clean", name, bad)
		}
	}
}

func TestFloodedTrialAccountsForEveryCall(t *testing.T) {
	const answered, arrived = "061 100.0 0.0 100.0 9000.0\n", "061 " + destination + " 100.0 1000.0\n"
	for _, c := range []struct {
		calls, refused int
		clean          bool
	}{{1, 4, true}, {1, 3, false}, {2, 9, false}} {
		got := trial{Calls: c.calls, Excess: 4 * c.calls}
		if got.judge(answered+strings.Repeat("refused\n", c.refused), arrived); got.Clean != c.clean {
			t.Errorf("%+v: got %+v", c, got)
		}
	}
}

func TestSearchFindsTheLimit(t *testing.T) {
	for limit := 60.0; limit < 250; limit++ {
		s := staircase{rate: 100, step: firstStep}
		for range 8 {
			s.record(trial{Rate: s.rate, Clean: s.rate <= limit})
		}
		if s.best.Rate > limit || s.best.Rate < 0.9*limit {
			t.Errorf("found %.0f for a limit of %.0f", s.best.Rate, limit)
		}
	}
}

func TestUnknownRowIsRefused(t *testing.T) {
	if chosen, err := choose([]string{"held", "codec"}); err != nil || len(chosen) != 2 {
		t.Errorf("got %d rows and %v, want 2", len(chosen), err)
	}
	if _, err := choose([]string{"hold"}); err == nil {
		t.Error("a row that does not exist was accepted")
	}
}
