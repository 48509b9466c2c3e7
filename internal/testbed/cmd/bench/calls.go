package main

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"runtime"
	"slices"
)

// path is one way through Asterisk.
type path struct {
	name, number string
	// dial is the SSP's setting for held legs, and app what a caller in conversation runs.
	dial, app string
	// reports is how many events the SCF is told of in each call.
	reports int
	// flood, if set, makes a trial's rate the SSP's limit, and has so many times that offered.
	flood            int
	rate, delay, cpu target
}

// destination is where files/scf.yaml sends every call.
const destination = "0312345678"

var (
	plain      = path{name: "plain", number: destination, app: "Dial"}
	translated = path{
		name: "translated", number: "0120000001", app: "Dial",
		rate: target{atLeast: 0.8}, delay: target{atMost: 1.6}, cpu: target{atMost: 0.1},
	}
	watched = path{name: "watched", number: "0120000002", app: "Dial", reports: 2, rate: target{atLeast: 0.7}}
	held    = path{
		name: "held", number: "0120000003", dial: "PJSIP/{number}@trunk", app: "Stasis", reports: 2,
		rate: target{atLeast: 0.5}, cpu: target{atMost: 0.2},
	}
	heldLocal = path{name: "held-local", number: held.number, app: "Stasis", reports: 2}
	overload  = path{name: "overload", number: watched.number, app: "Dial", reports: 2, flood: 5}

	paths = []path{translated, watched, held, heldLocal, overload}
)

// staircase looks for the highest clean rate. It goes up after a clean trial and down after
// another, by less at each turn. Unlike a bisection, it recovers from one disturbed trial.
type staircase struct {
	rate, step float64
	last       *trial
	// best is the clean trial with the highest rate.
	best trial
}

const firstStep, leastStep = 1.3, 1.05

func (s *staircase) record(t trial) {
	if s.last != nil && s.last.Clean != t.Clean {
		s.step = max(leastStep, math.Sqrt(s.step))
	}
	if s.last = &t; !t.Clean {
		s.rate = max(1, s.rate/s.step)
		return
	}
	if t.Rate > s.best.Rate {
		s.best = t
	}
	s.rate *= s.step
}

// series is the trials of one path.
type series struct {
	path
	light []trial
	staircase
}

func (s *series) delayAt(q float64) float64 {
	var all []float64
	for _, t := range s.light {
		all = append(all, t.delays...)
	}
	return quantile(all, q)
}

// throughAsterisk measures the paths in turn with a plain Dial(): first at one light
// load, then in search of their clean rates.
func (b *bench) throughAsterisk(ctx context.Context, chosen []path) error {
	all := []*series{{path: plain}}
	for _, p := range chosen {
		all = append(all, &series{path: p})
	}
	for round := range b.rounds + b.search {
		for _, s := range all {
			if round == b.rounds {
				// Start where three quarters of the machine would be busy.
				s.staircase = staircase{rate: 750 * float64(runtime.NumCPU()) / median(s.light, trial.totalCPU), step: firstStep}
			}
			t, err := b.place(ctx, s.path, math.Ceil(cmp.Or(s.staircase.rate, b.rate)))
			if err != nil {
				return fmt.Errorf("%s: %w", s.name, err)
			}
			progress("%v", t)
			if b.report.Trials = append(b.report.Trials, t); round < b.rounds {
				s.light = append(s.light, t)
			} else {
				s.record(t)
			}
		}
	}
	for _, s := range all[1:] {
		if s.flood > 0 {
			b.compareOverload(s, all[0])
		} else {
			b.compareSeries(s, all[0])
		}
	}
	for _, s := range all {
		if slices.ContainsFunc(s.light, func(t trial) bool { return !t.Clean }) {
			b.report.note("%s: %g calls a second were not clean, so its delays include queueing; lower -rate.", s.name, b.rate)
		}
		if b.search > 0 && !slices.ContainsFunc(b.report.Trials, func(t trial) bool { return t.Path == s.name && t.Rate > s.best.Rate && !t.Clean }) {
			b.report.note("%s: no higher rate failed, so its clean rate is a lower bound; raise -search.", s.name)
		}
	}
	other := slices.MaxFunc(b.report.Trials, func(x, y trial) int { return cmp.Compare(x.OtherLoad, y.OtherLoad) })
	b.report.note("Other load during the calls: %.2f cores in the median trial, %.2f in the worst.",
		median(b.report.Trials, func(t trial) float64 { return t.OtherLoad }), other.OtherLoad)
	return nil
}

func (b *bench) compareOverload(s, base *series) {
	r, best := &b.report, s.best
	r.compare(s.name, fmt.Sprintf("highest limit that holds at %d times its rate", s.flood), best.Rate, base.best.Rate, target{})
	r.compare(s.name, "calls completed a second, against that limit", float64(best.Completed)/b.trial.Seconds(), best.Rate, target{atLeast: floodShare})
}

func (b *bench) compareSeries(s, base *series) {
	r, light := &b.report, fmt.Sprintf(" at %g/s, ms", b.rate)
	asterisk := func(t trial) float64 { return t.Asterisk }
	r.compare(s.name, "clean calls a second", s.best.Rate, base.best.Rate, s.path.rate)
	r.compare(s.name, "median set-up delay"+light, s.delayAt(0.5), base.delayAt(0.5), s.delay)
	r.compare(s.name, "p99 set-up delay"+light, s.delayAt(0.99), base.delayAt(0.99), target{})
	r.compare(s.name, "Asterisk's CPU a call"+light, median(s.light, asterisk), median(base.light, asterisk), target{})
	r.compare(s.name, "CPU a call against Asterisk's"+light, median(s.light, func(t trial) float64 { return t.SSP }), median(s.light, asterisk), target{})
	r.compare(s.name, "CPU a call against Asterisk's at the clean rate, ms", s.best.SSP, s.best.Asterisk, s.cpu)
}
