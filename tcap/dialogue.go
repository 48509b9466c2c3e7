package tcap

import (
	"errors"
	"fmt"
	"time"

	"github.com/inssp/inssp/sccp"
)

// Errors of a request, which then leaves the dialogue as it was.
var (
	ErrState      = errors.New("tcap: request not allowed in this state")
	ErrTooLong    = errors.New("tcap: message too long")
	ErrNoInvokeID = errors.New("tcap: all 256 invoke ids are in use")
)

// State is the state of a dialogue (Q.774, 3.3.3).
type State uint8

// The states. Closed is the Idle that a dialogue returns to, kept apart so that
// a Dialogue serves only once.
const (
	Idle State = iota
	InitiationSent
	InitiationReceived
	Active
	Closed
)

var stateNames = map[State]string{
	Idle: "idle", InitiationSent: "initiation-sent", InitiationReceived: "initiation-received",
	Active: "active", Closed: "closed",
}

func (s State) String() string { return name(stateNames, "state", s) }

// MarshalText returns the name of s.
func (s State) MarshalText() ([]byte, error) { return []byte(s.String()), nil }

// UnmarshalText reads the name of a state.
func (s *State) UnmarshalText(text []byte) error {
	for state, name := range stateNames {
		if name == string(text) {
			*s = state
			return nil
		}
	}
	return fmt.Errorf("tcap: %q is not a dialogue state", text)
}

// transitions says which messages each state may send and receive, and the
// state that follows. Any state may also close without a message.
var transitions = map[State]struct{ send, receive map[MessageType]State }{
	Idle: {
		send:    map[MessageType]State{Begin: InitiationSent},
		receive: map[MessageType]State{Begin: InitiationReceived},
	},
	InitiationSent: {
		receive: map[MessageType]State{Continue: Active, End: Closed, Abort: Closed},
	},
	InitiationReceived: {
		send: map[MessageType]State{Continue: Active, End: Closed, Abort: Closed},
	},
	Active: {
		send:    map[MessageType]State{Continue: Active, End: Closed, Abort: Closed},
		receive: map[MessageType]State{Continue: Active, End: Closed, Abort: Closed},
	},
}

// A Dialogue is the transaction, dialogue and component state of one dialogue.
// It is plain data with a stable JSON form, and has one owner.
//
// An initiator sets LocalID, Peer and Context, queues components and calls
// [Dialogue.Begin]. A responder sets LocalID and passes the Begin to
// [Dialogue.Receive]. Once State is Closed the owner releases LocalID.
type Dialogue struct {
	State    State `json:"state"`
	LocalID  TID   `json:"local_id"`
	RemoteID TID   `json:"remote_id,omitzero"`
	// LastInvokeID is the id last given out. The first is 1 unless this is preset.
	LastInvokeID int8 `json:"last_invoke_id,omitempty"`
	// Peer becomes the address that the first message received came from.
	Peer sccp.Peer `json:"peer"`
	// Local is the calling address, as in [sccp.Unitdata]; it may be left zero.
	Local sccp.Address `json:"local,omitzero"`
	// Context is the application context; without one no dialogue PDU is sent.
	// A responder may change it before its first reply, to propose another.
	Context OID `json:"context,omitempty"`

	// Invocations and Queue are exported to be stored, not to be changed.
	Invocations []Invocation `json:"invocations,omitempty"`
	Queue       []byte       `json:"queue,omitempty"` // encoded components, for the next message
}

// Outgoing is an encoded message for [Endpoint.Send], or nothing. It asks for
// delivery in sequence, and a Begin or Continue for return on error. The sender
// may change that, and set a Priority.
type Outgoing struct {
	sccp.Unitdata
}

// Empty reports whether there is nothing to send.
func (o Outgoing) Empty() bool { return len(o.Data) == 0 }

// Begin is TC-BEGIN. It takes the queued components and starts their timers.
func (d *Dialogue) Begin(now time.Time, info ...External) (Outgoing, error) {
	return d.send(now, Begin, d.portion(AARQ, info))
}

// Continue is TC-CONTINUE. It takes the queued components and starts their
// timers. As the first reply, it accepts the dialogue.
func (d *Dialogue) Continue(now time.Time, info ...External) (Outgoing, error) {
	return d.send(now, Continue, d.portion(AARE, info))
}

// End is the basic TC-END, with the queued components. Where the peer's id is
// not known the dialogue closes with nothing to send.
func (d *Dialogue) End(info ...External) (Outgoing, error) {
	if !d.may(End) {
		d.Close()
		return Outgoing{}, nil
	}
	return d.send(time.Time{}, End, d.portion(AARE, info))
}

// Close is the prearranged TC-END: nothing is sent.
func (d *Dialogue) Close() {
	d.State, d.Invocations, d.Queue = Closed, nil, nil
}

// Abort is TC-U-ABORT. It always closes the dialogue: where the peer's id is
// not known there is nothing to send, and user information that does not fit is left out.
func (d *Dialogue) Abort(info ...External) Outgoing {
	if d.Context == "" {
		return d.abort(userData(info))
	}
	return d.abort(&DialoguePDU{Type: ABRT, UserInfo: info})
}

// Refuse is the TC-U-ABORT that answers an AARQ with a rejecting AARE. To offer
// another context with [ContextNotSupported], set Context first. Where no AARQ
// awaits its answer, it is [Dialogue.Abort].
func (d *Dialogue) Refuse(why Diagnostic, info ...External) Outgoing {
	if d.State != InitiationReceived || d.Context == "" {
		return d.Abort(info...)
	}
	return d.abort(&DialoguePDU{Type: AARE, Context: d.Context, Rejected: true, Diagnostic: why, UserInfo: info})
}

func (d *Dialogue) abort(pdu *DialoguePDU) Outgoing {
	defer d.Close()
	if !d.may(Abort) {
		return Outgoing{}
	}
	d.Queue = nil
	out, err := d.send(time.Time{}, Abort, pdu)
	if err != nil {
		out, _ = d.send(time.Time{}, Abort, nil)
	}
	return out
}

func (d *Dialogue) may(t MessageType) bool {
	_, ok := transitions[d.State].send[t]
	return ok
}

// portion returns the dialogue portion of the next message: the PDU that
// negotiates the context in the first, and bare user information otherwise.
func (d *Dialogue) portion(t PDUType, info []External) *DialoguePDU {
	if d.Context == "" || d.State == Active {
		return userData(info)
	}
	return &DialoguePDU{Type: t, Context: d.Context, UserInfo: info}
}

func userData(info []External) *DialoguePDU {
	if len(info) == 0 {
		return nil
	}
	return &DialoguePDU{Type: UserData, UserInfo: info}
}

func (d *Dialogue) send(now time.Time, t MessageType, pdu *DialoguePDU) (Outgoing, error) {
	next, ok := transitions[d.State].send[t]
	if !ok {
		return Outgoing{}, fmt.Errorf("%w: %v in %v", ErrState, t, d.State)
	}
	m := Message{Type: t, Dialogue: pdu}
	if t.hasOTID() {
		m.OTID = d.LocalID
	}
	if t.hasDTID() {
		m.DTID = d.RemoteID
	}
	if err := m.validate(); err != nil {
		return Outgoing{}, fmt.Errorf("tcap: %v: %w", t, err)
	}
	data := m.append(make([]byte, 0, usualOverhead+len(d.Queue)), d.Queue)
	if len(data) > sccp.MaxData {
		return Outgoing{}, fmt.Errorf("%w: %v of %d octets exceeds %d", ErrTooLong, t, len(data), sccp.MaxData)
	}
	if d.State, d.Queue = next, nil; next == Closed {
		d.Close()
	}
	d.startTimers(now)
	return Outgoing{sccp.Unitdata{
		Peer: d.Peer, Local: d.Local, Data: data,
		Sequenced: true, SLS: d.LocalID.sls(), ReturnOnError: t.hasOTID(),
	}}, nil
}

// sls keeps a dialogue on one link, and spreads dialogues over all of them.
func (t TID) sls() uint8 { return t.octets[0] ^ t.octets[1] ^ t.octets[2] ^ t.octets[3] }
