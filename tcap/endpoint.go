package tcap

import (
	"cmp"
	"crypto/rand"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"sync/atomic"

	"github.com/inssp/inssp/sccp"
)

// defaultMaxTransactions is the size of the transaction table unless one is configured.
const defaultMaxTransactions = 250_000

// Errors of the transaction table.
var (
	ErrTableFull = errors.New("tcap: transaction table is full")
	ErrIDInUse   = errors.New("tcap: transaction id is in use")
)

// A Receiver is the owner of a dialogue. Deliver is called on the reader of a
// link, so it must not block, and may be called just after [Endpoint.Release].
// It may keep the message.
type Receiver interface {
	Deliver(Incoming)
}

// ReceiverFunc makes a function a [Receiver].
type ReceiverFunc func(Incoming)

// Deliver calls f.
func (f ReceiverFunc) Deliver(in Incoming) { f(in) }

// A Sender is the SCCP service under an endpoint, such as an [sccp.Endpoint].
type Sender interface {
	Send(sccp.Unitdata) error
}

// Config sets up an [Endpoint]. Every field is optional. The hooks are called on
// the reader of a link, so they must not block; they may call the endpoint.
type Config struct {
	MaxTransactions int // the size of the transaction table; 250,000 if zero

	// Accept is offered each Begin and Unidirectional whose transaction portion
	// is sound. To take a Begin it allocates an id and has a new [Dialogue]
	// receive it. A Begin not taken gets a P-Abort for resource limitation.
	Accept func(Incoming) bool
	// Unknown is offered each message whose [Incoming.LocalID] is not in the
	// table, and may claim it, to pass to [Endpoint.Inject] later or elsewhere.
	// A Continue not claimed gets a P-Abort.
	Unknown func(Incoming) bool
	// State hears of remote signalling points and subsystems.
	State func(sccp.State)

	// Logger hears, at debug level, of what is dropped.
	Logger *slog.Logger
}

// Stats counts what an endpoint has seen.
type Stats struct {
	Transactions int    // in the table now
	Malformed    uint64 // with an error in any portion
	Unclaimed    uint64 // that no receiver or hook took
}

// An Endpoint is an [sccp.User] that routes messages to dialogues by
// transaction id. It has no goroutines, and is safe for concurrent use.
type Endpoint struct {
	config Config
	sender Sender

	mu        sync.RWMutex
	receivers map[TID]Receiver

	malformed, unclaimed atomic.Uint64
}

var _ sccp.User = (*Endpoint)(nil)

// NewEndpoint returns an endpoint that sends through s. Bind it to a subsystem
// with [sccp.Endpoint.Bind].
func NewEndpoint(c Config, s Sender) *Endpoint {
	c.MaxTransactions = cmp.Or(c.MaxTransactions, defaultMaxTransactions)
	c.Logger = cmp.Or(c.Logger, slog.New(slog.DiscardHandler))
	return &Endpoint{config: c, sender: s, receivers: map[TID]Receiver{}}
}

// Allocate registers r under a new id of four random octets, so that nobody
// off the path of a dialogue can address it.
func (e *Endpoint) Allocate(r Receiver) (TID, error) {
	for {
		id := TID{size: 4}
		_, _ = rand.Read(id.octets[:]) // it never fails
		switch err := e.Adopt(id, r); {
		case err == nil:
			return id, nil
		case !errors.Is(err, ErrIDInUse):
			return TID{}, err
		}
	}
}

// Adopt registers r under the id of a dialogue that was restored.
func (e *Endpoint) Adopt(id TID, r Receiver) error {
	if id.IsZero() || r == nil {
		return errors.New("tcap: a transaction needs an id and a receiver")
	}
	e.mu.Lock()
	defer e.mu.Unlock()
	if e.receivers[id] != nil {
		return fmt.Errorf("%w: %v", ErrIDInUse, id)
	}
	if len(e.receivers) >= e.config.MaxTransactions {
		return fmt.Errorf("%w: the limit is %d", ErrTableFull, e.config.MaxTransactions)
	}
	e.receivers[id] = r
	return nil
}

// Release takes id out of the table, if it is there.
func (e *Endpoint) Release(id TID) {
	e.mu.Lock()
	defer e.mu.Unlock()
	delete(e.receivers, id)
}

// Send sends what a [Dialogue] returned, unless that is nothing.
func (e *Endpoint) Send(out Outgoing) error {
	if out.Empty() {
		return nil
	}
	return e.sender.Send(out.Unitdata)
}

// Stats returns the counters.
func (e *Endpoint) Stats() Stats {
	e.mu.RLock()
	defer e.mu.RUnlock()
	return Stats{len(e.receivers), e.malformed.Load(), e.unclaimed.Load()}
}

// Unitdata implements [sccp.User].
func (e *Endpoint) Unitdata(u sccp.Unitdata) { e.route(Incoming{Unitdata: u}, e.config.Unknown) }

// Notice implements [sccp.User].
func (e *Endpoint) Notice(n sccp.Notice) {
	e.route(Incoming{Unitdata: n.Unitdata, ReturnCause: &n.Cause}, e.config.Unknown)
}

// State implements [sccp.User].
func (e *Endpoint) State(s sccp.State) {
	if e.config.State != nil {
		e.config.State(s)
	}
}

// Holds reports whether id is in the table.
func (e *Endpoint) Holds(id TID) bool {
	e.mu.RLock()
	defer e.mu.RUnlock()
	return e.receivers[id] != nil
}

// Inject routes a message that Config.Unknown claimed, here or on another node.
// Unknown is not asked again, so a message cannot go round for ever.
func (e *Endpoint) Inject(in Incoming) { e.route(in, nil) }

func (e *Endpoint) route(in Incoming, unknown func(Incoming) bool) {
	if in.parse(); in.Err != nil {
		e.malformed.Add(1)
		e.config.Logger.Debug("malformed TCAP message", "from", in.Peer, "error", in.Err)
	}
	cause := UnrecognizedTransactionID
	if id := in.LocalID(); !id.IsZero() {
		e.mu.RLock()
		r := e.receivers[id]
		e.mu.RUnlock()
		if r != nil {
			r.Deliver(in)
			return
		}
		if unknown != nil && unknown(in) {
			return
		}
	} else if in.ReturnCause == nil && !in.faulty(TransactionPortion) {
		if e.config.Accept != nil && e.config.Accept(in) {
			return
		}
		cause = TransactionResourceLimitation
	}
	e.unclaimed.Add(1)
	err := e.Send(in.unclaimed(cause))
	e.config.Logger.Debug("TCAP message for no dialogue", "from", in.Peer, "type", in.Message.Type, "id", in.LocalID(), "error", err)
}
