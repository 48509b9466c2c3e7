package ssf

import (
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/inssp/inssp/leg"
)

func TestGapsPassOneCallAnInterval(t *testing.T) {
	w := newWorld(t.Fatalf)
	w.run("set profile=cs1")
	w.run("begin Gap 10:1000 {gapOnService: {serviceKey: 10}}")
	for _, c := range []struct {
		after       time.Duration
		gaps, asked int
	}{{0, 1, 1}, {999 * time.Millisecond, 1, 0}, {time.Second, 1, 1}, {10 * time.Second, 0, 20}} {
		var asked atomic.Int32
		var calls sync.WaitGroup
		for range 20 {
			calls.Go(func() {
				out := new(Call).Step(w.config, epoch.Add(c.after), Event{leg.Offered{Setup: leg.Setup{Called: "0120123456"}}})
				asked.Add(int32(len(out.Messages)))
			})
		}
		calls.Wait()
		if gaps := w.config.Gaps.Len(epoch.Add(c.after)); int(asked.Load()) != c.asked || gaps != c.gaps {
			t.Errorf("after %v: %d of 20 calls asked the SCF under %d gaps, want %d under %d", c.after, asked.Load(), gaps, c.asked, c.gaps)
		}
	}
}
