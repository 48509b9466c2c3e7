package ssf

import (
	"cmp"
	"flag"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/inssp/inssp/bcsm"
	"github.com/inssp/inssp/leg"
)

func TestTriggerPrecedence(t *testing.T) {
	long := strings.Repeat("9", MaxPrefix)
	var ts Triggers
	for key, trigger := range []Trigger{
		0: {Prefix: "0"},
		1: {Prefix: "0120"},
		2: {Prefix: "0120", MinLength: 6, MaxLength: 7},
		3: {Prefix: "0120", Context: "hotel"},
		4: {Prefix: "0120", Calling: "06", CallingIsPrefix: true},
		5: {Prefix: "0120", Calling: "06"},
		6: {Prefix: "01209"},
		7: {Prefix: long},
		8: {DP: bcsm.OrigAttemptAuthorized, Calling: "07"},
	} {
		trigger.DP, trigger.ServiceKey = cmp.Or(trigger.DP, bcsm.AnalysedInformation), int32(key)
		if ts.Add(&trigger) != nil {
			t.Fatalf("trigger %d is taken for a repeat", key)
		}
	}
	for _, c := range []struct {
		called, calling, context string
		want                     int32
	}{
		{"", "", "", -1}, {"1", "", "", -1}, {"012", "", "", 0},
		{"01201", "", "", 1}, {"012011", "", "", 2}, {"0120111", "", "", 2}, {"01201111", "", "", 1},
		{"012011", "", "hotel", 3}, {"012011", "061", "hotel", 4}, {"012011", "06", "", 5}, {"012091", "06", "hotel", 6},
		{long + long + "9", "", "", 7}, {"0120", "07", "", 8}, {"0120", "071", "", 1},
	} {
		got := int32(-1)
		if first := ts.First(&leg.Setup{Called: c.called, Calling: leg.Party{Number: c.calling}, Context: c.context}); first != nil {
			got = first.ServiceKey
		}
		if got != c.want {
			t.Errorf("%+v: got trigger %d", c, got)
		}
	}
	if earlier := ts.Add(&Trigger{DP: bcsm.AnalysedInformation, Prefix: "0120", SCF: "other"}); earlier != ts.All()[1] || len(ts.All()) != 9 {
		t.Errorf("a repeat gives %+v and leaves %d triggers", earlier, len(ts.All()))
	}
	if new(Triggers).First(&leg.Setup{Called: "0120"}) != nil {
		t.Error("the empty table has a trigger")
	}
}

// naiveFirst reads every trigger, and ranks those that fit.
func naiveFirst(all []*Trigger, s *leg.Setup) *Trigger {
	rank := func(t *Trigger) []int {
		r := []int{-int(t.DP), len(t.Prefix), len(t.Calling), min(len(t.Context), 1), 1, min(t.MinLength+t.MaxLength, 1)}
		if t.CallingIsPrefix {
			r[4] = 0
		}
		return r
	}
	var best *Trigger
	for _, t := range all {
		fits := strings.HasPrefix(s.Called, t.Prefix) && len(s.Called) >= t.MinLength && len(s.Called) <= cmp.Or(t.MaxLength, 99) &&
			strings.HasPrefix(s.Calling.Number, t.Calling) && (t.Calling == "" || t.CallingIsPrefix || t.Calling == s.Calling.Number) &&
			cmp.Or(t.Context, s.Context) == s.Context
		if fits && (best == nil || slices.Compare(rank(t), rank(best)) > 0) {
			best = t
		}
	}
	return best
}

func TestTriggersAgreeWithNaiveMatcher(t *testing.T) {
	if seed := flag.Lookup("rapid.seed").Value; seed.String() == "0" {
		must(0, seed.Set("1"))
	}
	digits := func(most int) *rapid.Generator[string] {
		return rapid.StringOfN(rapid.RuneFrom([]rune("01")), 0, most, -1)
	}
	contexts, lengths := rapid.SampledFrom([]string{"", "a", "b"}), rapid.SampledFrom([]int{0, 0, 2, 4})
	points := rapid.SampledFrom([]bcsm.Point{bcsm.AnalysedInformation, bcsm.AnalysedInformation, bcsm.AnalysedInformation, bcsm.OrigAttemptAuthorized})
	rapid.Check(t, func(t *rapid.T) {
		var ts Triggers
		var all []*Trigger
		for range rapid.IntRange(0, 60).Draw(t, "triggers") {
			trigger := &Trigger{
				DP: points.Draw(t, "dp"), Prefix: digits(3).Draw(t, "prefix"), Context: contexts.Draw(t, "context"),
				MinLength: lengths.Draw(t, "min"), MaxLength: lengths.Draw(t, "max"),
				Calling: digits(2).Draw(t, "calling"), CallingIsPrefix: rapid.Bool().Draw(t, "callingIsPrefix"),
			}
			ts.Add(trigger)
			all = append(all, trigger)
		}
		for range 50 {
			s := &leg.Setup{Called: digits(5).Draw(t, "called"), Calling: leg.Party{Number: digits(3).Draw(t, "from")}, Context: contexts.Draw(t, "in")}
			if got, want := ts.First(s), naiveFirst(all, s); got != want {
				t.Fatalf("%+v meets %+v, want %+v", s, got, want)
			}
		}
	})
}

// BenchmarkTriggers reports as "large/small" what a look-up among 100,000 triggers
// costs, in look-ups among ten. The calls are spread over the whole table.
func BenchmarkTriggers(b *testing.B) {
	for _, c := range []struct{ name, format string }{{"hit", "0120%06d"}, {"miss", "0312%06d"}} {
		b.Run(c.name, func(b *testing.B) {
			var tables [2]Triggers
			var calls [2][1024]leg.Setup
			for i, size := range [...]int{10, 100000} {
				for n := range size {
					tables[i].Add(&Trigger{DP: bcsm.AnalysedInformation, Prefix: fmt.Sprintf("0120%06d", n)})
				}
				for n := range calls[i] {
					calls[i][n] = leg.Setup{Called: fmt.Sprintf(c.format, n*97%size), Calling: leg.Party{Number: "0611112222"}, Context: "in"}
				}
			}
			// The quickest round of each, which other work on the machine has not disturbed.
			best := [2]time.Duration{time.Hour, time.Hour}
			for b.Loop() {
				for i := range tables {
					start := time.Now()
					for n := range calls[i] {
						if hit := tables[i].First(&calls[i][n]) != nil; hit != (c.name == "hit") {
							b.Fatalf("%s is no %s", calls[i][n].Called, c.name)
						}
					}
					best[i] = min(best[i], time.Since(start))
				}
			}
			b.ReportMetric(float64(best[1])/float64(len(calls[1])), "ns/op")
			b.ReportMetric(float64(best[1])/float64(best[0]), "large/small")
		})
	}
}
