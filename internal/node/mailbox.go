package node

import (
	"github.com/inssp/inssp/leg"
	"github.com/inssp/inssp/ssf"
	"github.com/inssp/inssp/tcap"
)

// maxLetters bounds a mailbox. Beyond it a message from the SCF is dropped, and
// an event is made up for by asking the switch.
const maxLetters = 256

// letter is one thing for a call to handle. With nothing set, it is a timer's.
type letter struct {
	event leg.Event
	input ssf.Input
	// message came for dialogue.
	message  *tcap.Incoming
	dialogue *dialogue
	resync   bool
}

// mailbox orders what happens to one call. It has a goroutine only while it has
// letters, so a call in conversation costs none. The exchange's mutex guards it.
type mailbox struct {
	letters []letter
	busy    bool
	// overflowed says that a letter other than a message was dropped.
	overflowed bool
	// gone says that the call has left the table.
	gone bool
}

// post never blocks.
func (c *call) post(l letter) {
	c.exchange.mu.Lock()
	defer c.exchange.mu.Unlock()
	c.postLocked(l)
}

func (c *call) postLocked(l letter) {
	switch {
	case c.gone || c.exchange.closed:
	case len(c.letters) >= maxLetters:
		c.overflowed = c.overflowed || l.message == nil
	default:
		c.letters = append(c.letters, l)
		if !c.busy {
			c.busy = true
			c.exchange.node.workers.Go(c.work)
		}
	}
}

func (c *call) work() {
	for {
		l, ok := c.take()
		if !ok {
			return
		}
		c.handle(l)
	}
}

// take returns the next letter. If there is none the goroutine must end, and a
// call that is over has left the table.
func (c *call) take() (l letter, ok bool) {
	e := c.exchange
	e.mu.Lock()
	defer e.mu.Unlock()
	switch {
	case e.closed:
		c.stopTimer()
	case len(c.letters) > 0:
		l, c.letters[0], c.letters = c.letters[0], letter{}, c.letters[1:]
		return l, true
	case c.overflowed:
		c.overflowed = false
		return letter{resync: true}, true
	case c.over():
		c.gone = true
		delete(e.calls, c.id)
		e.node.changes.signal()
	}
	c.letters, c.busy = nil, false
	return letter{}, false
}
