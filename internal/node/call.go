package node

import (
	"context"
	"log/slog"
	"runtime/debug"
	"time"

	"github.com/inssp/inssp/internal/config"
	"github.com/inssp/inssp/leg"
	"github.com/inssp/inssp/ssf"
)

const (
	// requestTimeout bounds one request to the switch.
	requestTimeout = 5 * time.Second
	// retryInterval is the pause before a switch that failed is asked again.
	retryInterval = 500 * time.Millisecond
	// maxLinger is how long the last commands of a call are tried. After that the
	// switch's next connection finds the call, as an orphan.
	maxLinger = time.Minute
)

// call is the runtime of one call. Apart from the mailbox, only the goroutine that
// empties the mailbox touches it.
type call struct {
	exchange *exchange
	id       leg.CallID
	mailbox

	// service is nil until the core has had its first input.
	service   *config.Service
	core      ssf.Call
	dialogues []*dialogue

	// backlog are the commands that the switch could not be given yet, and stale
	// says that it must be asked how the call stands. Both are tried again at retry.
	backlog      []leg.Command
	stale        bool
	retry        time.Time
	failingSince time.Time

	timer *time.Timer
	due   time.Time
}

func (c *call) logger() *slog.Logger {
	return c.exchange.node.log.With("asterisk", c.exchange.Name, "call", string(c.id))
}

func (c *call) over() bool { return c.core.Done() && len(c.backlog) == 0 && !c.stale }

func (c *call) handle(l letter) {
	defer c.arm()
	defer c.survive()
	if !time.Now().Before(c.due) {
		c.due = time.Time{} // the timer has fired, even if its letter was dropped
	}
	switch {
	case l.message != nil:
		c.receive(l.dialogue, l.message)
	case l.event != nil:
		c.event(l.event)
	case l.input != nil:
		c.step(l.input, nil)
	case l.resync:
		c.stale, c.retry = true, time.Time{}
	default:
		if at := c.core.Deadline(); !at.IsZero() && !time.Now().Before(at) {
			c.step(ssf.Tick{}, nil)
		}
	}
	c.tellSwitch()
}

// survive keeps a defect in one call from ending the others. The call starts anew
// from what the switch has, as after a restart.
func (c *call) survive() {
	v := recover()
	if v == nil {
		return
	}
	c.logger().Error("internal error; please report it", "panic", v, "stack", string(debug.Stack()))
	c.abortDialogues()
	again := !c.failingSince.IsZero()
	c.core, c.service, c.backlog = ssf.Call{}, nil, nil
	c.stale, c.failingSince, c.retry = !again, time.Now(), time.Now()
}

func (c *call) event(e leg.Event) {
	if offered, ok := e.(leg.Offered); ok {
		if !c.core.Done() {
			return
		}
		// A call that was handed back may be offered again under the same id.
		c.begin()
		if c.service.SSF.Triggers.First(&offered.Setup) != nil {
			offered.Setup = c.describe(offered.Setup)
		}
		e = offered
	}
	c.step(ssf.Event{Event: e}, nil)
}

func (c *call) begin() { c.core, c.service = ssf.Call{}, c.exchange.node.service.Load() }

func (c *call) request() (context.Context, context.CancelFunc) {
	return context.WithTimeout(c.exchange.node.ctx, requestTimeout)
}

func (c *call) describe(setup leg.Setup) leg.Setup {
	ctx, cancel := c.request()
	defer cancel()
	setup, err := c.exchange.Describe(ctx, c.id, setup)
	if err != nil {
		c.logger().Debug("the caller's privacy is not known, so the number is withheld", "error", err)
	}
	return setup
}

// step gives the core an input and sends the messages that it asks for. The
// commands join the backlog. received is the TCAP message behind the input, if any.
func (c *call) step(in ssf.Input, received []byte) {
	if c.service == nil {
		return
	}
	_, starts := in.(ssf.Orphan)
	if e, ok := in.(ssf.Event); ok {
		_, starts = e.Event.(leg.Offered)
	}
	if c.core.Done() && !starts {
		return
	}
	now := time.Now()
	s := Step{Exchange: c.exchange.Name, ID: c.id, At: now, Input: in, Received: received, Call: &c.core}
	s.Effects = c.core.Step(&c.service.SSF, now, in)
	c.backlog = append(c.backlog, s.Effects.Commands...)
	var failed []ssf.DialogueID
	for _, m := range s.Effects.Messages {
		sent, err := c.send(m, now)
		if err != nil {
			c.logger().Debug("message not sent", "scf", m.SCF, "kind", m.Kind, "error", err)
			failed = append(failed, m.Dialogue)
		}
		s.Sent = append(s.Sent, sent)
	}
	for _, o := range c.exchange.node.observers {
		o.Observe(&s)
	}
	for _, id := range failed {
		c.step(ssf.Undelivered{Dialogue: id}, nil)
	}
}

// tellSwitch gives the switch the backlog, and then asks it about a stale call. In
// that order, so that the answer cannot miss a leg that the core has dialled.
func (c *call) tellSwitch() {
	for len(c.backlog) > 0 || c.stale {
		if time.Now().Before(c.retry) {
			return
		}
		ctx, cancel := c.request()
		var err error
		if len(c.backlog) > 0 {
			if err = c.exchange.Do(ctx, c.id, c.backlog...); err == nil {
				c.backlog = nil
			}
		} else {
			err = c.resync(ctx)
		}
		cancel()
		if err != nil {
			c.switchFailed(err)
			return
		}
	}
	c.retry, c.failingSince = time.Time{}, time.Time{}
}

func (c *call) resync(ctx context.Context) error {
	snapshot, err := c.exchange.Inspect(ctx, c.id)
	if err != nil {
		return err
	}
	c.stale = false
	if !c.core.Done() {
		c.step(ssf.Resync{Snapshot: snapshot}, nil)
	} else if len(snapshot.Legs) > 0 {
		c.begin()
		c.step(ssf.Orphan{Snapshot: snapshot}, nil)
	}
	return nil
}

func (c *call) switchFailed(err error) {
	now := time.Now()
	c.retry = now.Add(retryInterval)
	if c.failingSince.IsZero() && c.exchange.node.ctx.Err() == nil {
		c.failingSince = now
		c.logger().Warn("asterisk could not be told; trying again", "error", err)
	} else if c.core.Done() && now.Sub(c.failingSince) > maxLinger {
		c.backlog, c.stale, c.retry = nil, false, time.Time{}
	}
}

// arm sets the call's one timer to the first thing that is due.
func (c *call) arm() {
	due := c.core.Deadline()
	if !c.retry.IsZero() && (len(c.backlog) > 0 || c.stale) && (due.IsZero() || c.retry.Before(due)) {
		due = c.retry
	}
	switch {
	case due.Equal(c.due):
	case due.IsZero():
		c.stopTimer()
	case c.timer == nil:
		c.timer = time.AfterFunc(time.Until(due), func() { c.post(letter{}) })
	default:
		c.timer.Reset(time.Until(due))
	}
	c.due = due
}

func (c *call) stopTimer() {
	if c.timer != nil {
		c.timer.Stop()
		c.timer = nil
	}
}
