package node

import (
	"errors"
	"sync"

	"github.com/inssp/inssp/leg"
)

// exchange is a switch and the table of its calls. It is the switch's leg.Handler.
type exchange struct {
	Switch
	node *Node

	// mu also guards the mailboxes of the calls, so that a call leaves the table
	// only while its mailbox is empty.
	mu        sync.Mutex
	calls     map[leg.CallID]*call
	connected bool
	lastError error
	closed    bool
}

// Connected has every call, known here or not, compared with the switch.
func (e *exchange) Connected(held []leg.CallID) {
	e.mu.Lock()
	e.connected = true
	for _, id := range held {
		e.call(id)
	}
	for _, c := range e.calls {
		c.postLocked(letter{resync: true})
	}
	e.mu.Unlock()
	e.node.log.Info("asterisk connected", "asterisk", e.Name, "calls", len(held))
	e.node.changes.signal()
}

func (e *exchange) Disconnected(err error) {
	e.mu.Lock()
	e.connected, e.lastError = false, err
	e.mu.Unlock()
	e.node.log.Warn("asterisk not connected", "asterisk", e.Name, "error", err)
	e.node.changes.signal()
}

func (e *exchange) Event(id leg.CallID, event leg.Event) {
	e.mu.Lock()
	defer e.mu.Unlock()
	c := e.calls[id]
	if _, offered := event.(leg.Offered); offered {
		c = e.call(id)
	}
	if c != nil {
		c.postLocked(letter{event: event})
	}
}

// call returns the call with this id, making it if need be. mu is held.
func (e *exchange) call(id leg.CallID) *call {
	c := e.calls[id]
	if c == nil {
		c = &call{exchange: e, id: id}
		e.calls[id] = c
	}
	return c
}

func (e *exchange) count() int {
	e.mu.Lock()
	defer e.mu.Unlock()
	return len(e.calls)
}

// down returns why no events come, or nil if they do.
func (e *exchange) down() error {
	e.mu.Lock()
	defer e.mu.Unlock()
	switch {
	case e.connected && !e.closed:
		return nil
	case e.lastError == nil || e.closed:
		return errors.New("not connected")
	}
	return e.lastError
}

// close has the calls take no more letters.
func (e *exchange) close() {
	e.mu.Lock()
	defer e.mu.Unlock()
	e.closed = true
	for _, c := range e.calls {
		if !c.busy {
			c.stopTimer()
		}
	}
}
