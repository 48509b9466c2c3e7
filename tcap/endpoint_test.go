package tcap

import (
	"encoding/json"
	"errors"
	"math/bits"
	"sync"
	"testing"

	"github.com/inssp/inssp/sccp"
)

// A rig is an endpoint with a receiver under id ours, and all that leaves it.
type rig struct {
	*Endpoint
	sent      []Message
	delivered []Incoming
}

type senderFunc func(sccp.Unitdata) error

func (f senderFunc) Send(u sccp.Unitdata) error { return f(u) }
func (r *rig) Deliver(in Incoming)              { r.delivered = append(r.delivered, in) }

func newRig(t *testing.T, c Config) *rig {
	r := new(rig)
	r.Endpoint = NewEndpoint(c, senderFunc(func(u sccp.Unitdata) error {
		equal(t, u.Peer, scf)
		r.sent = append(r.sent, must(Parse(u.Data)))
		return nil
	}))
	equal(t, r.Adopt(ours, r), nil)
	return r
}

// Q.774, table 7.
func TestMessagesForNoDialogue(t *testing.T) {
	for in, want := range map[string][]Message{
		"6506 480107 490109":        {pAbort(scfs, UnrecognizedTransactionID)},
		"6203 480107":               {pAbort(scfs, TransactionResourceLimitation)},
		"6209 480107":               {pAbort(scfs, BadlyFormattedTransactionPortion)},
		"6503 480107":               {pAbort(scfs, IncorrectTransactionPortion)},
		"6303 480107":               {pAbort(scfs, UnrecognizedMessageType)},
		"6403 490109":               nil,
		"6706 490109 4a0101":        nil,
		"6706 480107 490109":        nil, // an Abort is never answered
		"6200":                      nil,
		"610a 6c08a106020100020137": nil,
		"ff":                        nil,
	} {
		r := newRig(t, Config{})
		r.Unitdata(incoming(unhex(in)).Unitdata)
		equal(t, r.sent, want)
		equal(t, r.Stats().Unclaimed, 1)
	}
}

func TestAcceptSeesOnlySoundBeginnings(t *testing.T) {
	var seen []MessageType
	r := newRig(t, Config{Accept: func(in Incoming) bool { seen = append(seen, in.Message.Type); return true }})
	for _, in := range []string{"6203 480107", "610a 6c08a106020100020137", "6403 490109", "6200"} {
		r.Unitdata(incoming(unhex(in)).Unitdata)
	}
	equal(t, seen, []MessageType{Begin, Unidirectional})
	equal(t, r.sent, nil)
	equal(t, r.Stats(), Stats{Transactions: 1, Malformed: 1, Unclaimed: 2})
}

func TestClaimedMessageIsInjectedElsewhere(t *testing.T) {
	var forwarded []byte
	claim := Config{Unknown: func(in Incoming) bool { forwarded = must(json.Marshal(in)); return true }}
	wrong, right := newRig(t, claim), newRig(t, claim)
	wrong.Release(ours)
	wrong.Unitdata(reply().Unitdata)
	var in Incoming
	equal(t, json.Unmarshal(forwarded, &in), nil)
	right.Inject(in)
	equal(t, right.delivered, []Incoming{reply()})
	equal(t, wrong.sent, nil)

	wrong.Inject(in) // not claimed twice
	equal(t, wrong.sent, []Message{pAbort(scfs, UnrecognizedTransactionID)})
}

func TestReturnedMessageFindsItsDialogue(t *testing.T) {
	d := &Dialogue{LocalID: ours, Peer: scf}
	must(d.Invoke(op(0), Class2, 1, make([]byte, 600)))
	firstSegment := must(d.Begin(epoch)).Data[:200]
	r := newRig(t, Config{})
	for _, data := range [][]byte{firstSegment, reply().Data, unhex("6203 480109"), nil} {
		r.Notice(sccp.Notice{Unitdata: sccp.Unitdata{Peer: scf, Data: data}, Cause: sccp.SubsystemFailure})
	}
	equal(t, r.sent, nil)
	equal(t, len(r.delivered), 1)
	receive(t, d, r.delivered[0], "TC-NOTICE subsystem failure")
	equal(t, d.State, InitiationSent)
}

func TestStateIsPassedUp(t *testing.T) {
	var got sccp.State
	want := sccp.State{Condition: sccp.Congested, PointCode: 200, Level: 2}
	newRig(t, Config{State: func(s sccp.State) { got = s }}).State(want)
	equal(t, got, want)
}

func TestTableIsBounded(t *testing.T) {
	r := newRig(t, Config{MaxTransactions: 2})
	equal(t, errors.Is(r.Adopt(ours, r), ErrIDInUse), true)
	id := must(r.Allocate(r))
	equal(t, errors.Is(second(r.Allocate(r)), ErrTableFull), true)
	r.Release(id)
	equal(t, r.Adopt(id, r), nil)
}

// Successive random ids differ in 16 bits on average, with a deviation of 0.05
// over this many; those of a counter differ in 2.
func TestIDsAreUnpredictable(t *testing.T) {
	const workers, each = 4, 1000
	r := newRig(t, Config{})
	var wg sync.WaitGroup
	var changed [workers]int
	for w := range workers {
		wg.Go(func() {
			var last TID
			for range each {
				id := must(r.Allocate(r))
				for i, octet := range id.Bytes() {
					changed[w] += bits.OnesCount8(octet ^ last.octets[i])
				}
				last = id
			}
		})
	}
	wg.Wait()
	equal(t, r.Stats().Transactions, 1+workers*each)
	if mean := float64(changed[0]+changed[1]+changed[2]+changed[3]) / (workers * each); mean < 15 || mean > 17 {
		t.Errorf("successive ids differ in %.1f bits", mean)
	}
}
