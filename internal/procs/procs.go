// Package procs gives the Go runtime only as many processors as the load needs.
//
// With one to spare, the runtime wakes a second thread for each message, to look for work
// that is not there. For a node at the rates that an Asterisk can carry, that is a fifth of
// its processor time.
package procs

import (
	"context"
	"math"
	"os"
	"runtime"
	"time"
)

const (
	interval = 250 * time.Millisecond
	// busy is the share of its processors beyond which the process gets twice as many.
	busy = 0.5
	// calm is how many intervals in a row must do with half as many before it has only those.
	calm = 40
)

// governor decides on the number of processors, from 1 to most.
type governor struct{ procs, most, quiet int }

// next takes the cores that the last interval used.
func (g *governor) next(used float64) {
	half := int(math.Ceil(float64(g.procs) / 2))
	if g.quiet++; used > busy*float64(half)/2 {
		g.quiet = 0
	}
	switch {
	case used > busy*float64(g.procs):
		g.procs = min(2*g.procs, g.most)
	case g.quiet >= calm:
		g.procs, g.quiet = half, 0
	}
}

// Govern follows the load until ctx ends. It does nothing if GOMAXPROCS is set.
func Govern(ctx context.Context) {
	used, known := processorTime()
	if !known || os.Getenv("GOMAXPROCS") != "" {
		return
	}
	g := governor{procs: 1, most: runtime.GOMAXPROCS(0)}
	defer runtime.SetDefaultGOMAXPROCS()
	for at, ticks := time.Now(), time.Tick(interval); ; {
		runtime.GOMAXPROCS(g.procs) // it costs nothing unless that is a change
		select {
		case <-ctx.Done():
			return
		case <-ticks:
		}
		before, began := used, at
		used, _ = processorTime()
		at = time.Now()
		g.next(float64(used-before) / float64(at.Sub(began)))
	}
}
