package procs

import (
	"context"
	"runtime"
	"sync"
	"testing"
)

func TestProcessorsFollowTheLoad(t *testing.T) {
	g := governor{procs: 1, most: 6}
	for _, step := range []struct {
		what             string
		used             float64
		intervals, procs int
	}{
		{"a light load", 0.4, 2 * calm, 1},
		{"a burst", 0.6, 1, 2},
		{"the light load again, which would be near the limit of one", 0.4, 2 * calm, 2},
		{"a flood", 6, 3, 6},
		{"a lull", 0.1, calm - 1, 6},
		{"one busy moment", 1, 1, 6},
		{"a long lull", 0.1, calm, 3},
		{"the night", 0.1, 4 * calm, 1},
	} {
		for range step.intervals {
			g.next(step.used)
		}
		if g.procs != step.procs {
			t.Fatalf("after %s there are %d processors, want %d", step.what, g.procs, step.procs)
		}
	}
}

func TestGovernLeavesTheRuntimeAsItWas(t *testing.T) {
	t.Setenv("GOMAXPROCS", "")
	runtime.SetDefaultGOMAXPROCS()
	before := runtime.GOMAXPROCS(0)
	ctx, stop := context.WithCancel(t.Context())
	var governing sync.WaitGroup
	governing.Go(func() { Govern(ctx) })
	for runtime.GOMAXPROCS(0) != 1 {
		runtime.Gosched()
	}
	stop()
	if governing.Wait(); runtime.GOMAXPROCS(0) != before {
		t.Errorf("there are %d processors, and there were %d", runtime.GOMAXPROCS(0), before)
	}
}
