package tcap

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/inssp/inssp/sccp"
)

var (
	epoch      = time.Date(2026, 1, 2, 3, 4, 5, 0, time.UTC)
	ours, scfs = tid("0a0b0c0d"), tid("07")
	scf        = sccp.PeerAt(200, 191)
)

func op(n int32) Code { return Code{Local: n} }

func incoming(data []byte) Incoming { return NewIncoming(sccp.Unitdata{Peer: scf, Data: data}) }
func wire(m Message) Incoming       { return incoming(must(m.Append(nil))) }
func reply(c ...Component) Incoming {
	return wire(Message{Type: Continue, OTID: scfs, DTID: ours, Components: c})
}
func sent(out Outgoing) Message { return must(Parse(out.Data)) }

func pAbort(to TID, cause AbortCause) Message { return Message{Type: Abort, DTID: to, Cause: &cause} }

// begun returns a dialogue that has invoked operation 100+class with id 1.
func begun(class Class) *Dialogue {
	d := &Dialogue{LocalID: ours, Peer: scf, Context: ttc}
	must(d.Invoke(op(100+int32(class)), class, time.Second, nil))
	must(d.Begin(epoch))
	return d
}

func active(class Class) *Dialogue {
	d := begun(class)
	d.Receive(reply())
	return d
}

func responder(pdu *DialoguePDU) *Dialogue {
	d := &Dialogue{LocalID: ours}
	d.Receive(wire(Message{Type: Begin, OTID: scfs, Dialogue: pdu}))
	return d
}

func describe(indications []Indication) string {
	var words []string
	for _, i := range indications {
		s := i.Kind.String()
		switch {
		case i.Kind == ProviderAborted:
			s += " " + i.Cause.String()
		case i.Kind == Returned:
			s += " " + i.ReturnCause.String()
		case i.Component.Type == Reject:
			s += " " + i.Component.Problem.String()
		case i.ContextChanged:
			s += " in " + i.Dialogue.Context.String()
		}
		if i.Class != 0 {
			s += fmt.Sprintf(" op %v", i.Operation)
		}
		words = append(words, s)
	}
	return strings.Join(words, ", ")
}

// receive checks what d indicates, and that it sends want or nothing.
func receive(t *testing.T, d *Dialogue, in Incoming, indicated string, want ...Message) {
	t.Helper()
	indications, out := d.Receive(in)
	equal(t, describe(indications), indicated)
	var got []Message
	if !out.Empty() {
		got = append(got, sent(out))
		equal(t, out.Peer, in.Peer)
	}
	equal(t, got, want)
}

func restored(d *Dialogue) *Dialogue {
	again := new(Dialogue)
	if err := json.Unmarshal(must(json.Marshal(d)), again); err != nil {
		panic(err)
	}
	return again
}

func TestContextIsNegotiatedOnce(t *testing.T) {
	a, b := &Dialogue{LocalID: ours, Peer: scf, Context: ttc}, &Dialogue{LocalID: scfs}
	info := []External{timerExpired}
	out := must(a.Begin(epoch, info...))
	equal(t, out.Unitdata, sccp.Unitdata{Peer: scf, Sequenced: true, ReturnOnError: true, SLS: ours.sls(), Data: out.Data})
	indications, _ := b.Receive(incoming(out.Data))
	equal(t, indications, []Indication{{Kind: Began, Dialogue: &DialoguePDU{Type: AARQ, Context: ttc, UserInfo: info}}})
	receive(t, b, incoming(out.Data), "") // a repeat changes nothing

	indications, _ = a.Receive(incoming(must(b.Continue(epoch)).Data))
	equal(t, indications, []Indication{{Kind: Continued, Dialogue: &DialoguePDU{Type: AARE, Context: ttc}}})
	equal(t, sent(must(a.Continue(epoch))), Message{Type: Continue, OTID: ours, DTID: scfs})
	equal(t, sent(must(a.Continue(epoch, info...))).Dialogue, &DialoguePDU{Type: UserData, UserInfo: info})
	receive(t, a, incoming(must(b.End()).Data), "TC-END")
	equal(t, []State{a.State, b.State}, []State{Closed, Closed})
}

func TestFirstReplies(t *testing.T) {
	abnormal := Message{Type: Abort, DTID: scfs, Dialogue: &DialoguePDU{Type: ABRT, Provider: true}}
	next := func(p DialoguePDU) Message { return Message{Type: Continue, OTID: scfs, DTID: ours, Dialogue: &p} }
	abort := func(p DialoguePDU) Message { return Message{Type: Abort, DTID: ours, Dialogue: &p} }
	for _, c := range []struct {
		reply     Message
		indicated string
		state     State
		sent      []Message
	}{
		{next(DialoguePDU{Type: AARE, Context: ttc, Version: VersionOmitted}), "TC-CONTINUE", Active, nil},
		{Message{Type: Continue, OTID: scfs, DTID: ours}, "TC-CONTINUE", Active, nil},
		{next(DialoguePDU{Type: AARE, Context: cs1}), "TC-CONTINUE in 0.4.0.1.1.1.0.0", Active, nil},
		{Message{Type: End, DTID: ours, Dialogue: &DialoguePDU{Type: AARE, Context: cs1}}, "TC-END in 0.4.0.1.1.1.0.0", Closed, nil},
		{next(DialoguePDU{Type: AARE, Context: ttc, Rejected: true}), "TC-P-ABORT abnormalDialogue", Closed, []Message{abnormal}},
		{next(DialoguePDU{Type: AARQ, Context: ttc}), "TC-P-ABORT abnormalDialogue", Closed, []Message{abnormal}},
		{abort(DialoguePDU{Type: AARE, Context: cs1, Rejected: true, Diagnostic: ContextNotSupported}), "TC-U-ABORT", Closed, nil},
		{abort(DialoguePDU{Type: AARE, Context: ttc, Rejected: true, Provider: true, Diagnostic: 2}), "TC-P-ABORT noCommonDialoguePortion", Closed, nil},
		{abort(DialoguePDU{Type: ABRT}), "TC-U-ABORT", Closed, nil},
		{abort(DialoguePDU{Type: ABRT, Provider: true}), "TC-P-ABORT abnormalDialogue", Closed, nil},
		{Message{Type: Abort, DTID: ours}, "TC-U-ABORT", Closed, nil},
		{pAbort(ours, TransactionResourceLimitation), "TC-P-ABORT resourceLimitation", Closed, nil},
		{Message{Type: End, DTID: scfs}, "", InitiationSent, nil},
	} {
		d := begun(Class2)
		receive(t, d, wire(c.reply), c.indicated, c.sent...)
		equal(t, d.State, c.state)
		equal(t, d.Deadline().IsZero(), c.state == Closed)
	}
}

func TestResponder(t *testing.T) {
	request := &DialoguePDU{Type: AARQ, Context: ttc, Version: VersionOmitted}
	equal(t, sent(must(responder(request).End())), Message{Type: End, DTID: scfs, Dialogue: &DialoguePDU{Type: AARE, Context: ttc}})
	equal(t, sent(must(responder(nil).Continue(epoch))), Message{Type: Continue, OTID: ours, DTID: scfs})
	equal(t, sent(responder(nil).Refuse(NoReasonGiven)), Message{Type: Abort, DTID: scfs})

	d := responder(request)
	d.Context = cs1
	equal(t, sent(d.Refuse(ContextNotSupported)).Dialogue, &DialoguePDU{Type: AARE, Context: cs1, Rejected: true, Diagnostic: ContextNotSupported})

	receive(t, &Dialogue{LocalID: ours}, wire(Message{Type: Begin, OTID: scfs, Dialogue: &DialoguePDU{Type: AARQ, Context: ttc, Version: VersionOther}}),
		"TC-P-ABORT noCommonDialoguePortion",
		Message{Type: Abort, DTID: scfs, Dialogue: &DialoguePDU{Type: AARE, Context: ttc, Rejected: true, Provider: true, Diagnostic: 2}})
}

func TestIDsAreEchoedByteForByte(t *testing.T) {
	for _, otid := range []string{"00", "0001", "000000", "80000000"} {
		for _, id := range []int8{-128, 0, 127} {
			d := &Dialogue{LocalID: ours}
			indications, _ := d.Receive(wire(Message{Type: Begin, OTID: tid(otid), Components: []Component{{Type: Invoke, InvokeID: id}}}))
			d = restored(d)
			equal(t, d.Result(indications[1].Component.InvokeID, op(55), nil), nil)
			n := len(otid) / 2
			equal(t, must(d.End()).Data, unhex(fmt.Sprintf("64%02x 49%02x%s 6c05 a203 0201%02x", n+9, n, otid, byte(id))))
		}
	}
}

func TestOnlyTheFirstReplyMovesThePeer(t *testing.T) {
	d := begun(Class2)
	for _, pc := range []sccp.PointCode{201, 202} {
		in := reply()
		in.Peer = sccp.PeerAt(pc, 12)
		receive(t, d, in, "TC-CONTINUE")
		equal(t, must(d.Continue(epoch)).Peer, sccp.PeerAt(201, 12))
	}
	twin := tid("08")
	receive(t, d, wire(Message{Type: Continue, OTID: twin, DTID: ours}), "", pAbort(twin, UnrecognizedTransactionID))
	equal(t, d.State, Active)
}

func TestAbortIsLocalUntilThePeerHasAnswered(t *testing.T) {
	for _, giveUp := range []func(*Dialogue) Outgoing{
		func(d *Dialogue) Outgoing { return d.Abort(timerExpired) },
		func(d *Dialogue) Outgoing { return must(d.End()) },
		func(d *Dialogue) Outgoing { d.Close(); return Outgoing{} },
	} {
		d := begun(Class2)
		equal(t, giveUp(d).Empty(), true)
		receive(t, d, reply(), "", pAbort(scfs, UnrecognizedTransactionID))
	}
	d := active(Class2)
	must(d.Invoke(op(1), Class4, time.Second, nil))
	equal(t, sent(d.Abort(timerExpired)), Message{Type: Abort, DTID: scfs, Dialogue: &DialoguePDU{Type: ABRT, UserInfo: []External{timerExpired}}})
	equal(t, d.Abort().Empty(), true)
	equal(t, sent(active(Class2).Abort(make(External, sccp.MaxData))), Message{Type: Abort, DTID: scfs})
}

func TestDamagedMessagesAbort(t *testing.T) {
	receive(t, active(Class2), incoming(unhex("6520 480107 49040a0b0c0d")),
		"TC-P-ABORT badlyFormattedTransactionPortion", pAbort(scfs, BadlyFormattedTransactionPortion))
	receive(t, active(Class2), incoming(unhex("6420 49040a0b0c0d")), "TC-P-ABORT badlyFormattedTransactionPortion")
	receive(t, active(Class2), incoming(unhex("650d 480107 49040a0b0c0d 6b020500")),
		"TC-P-ABORT abnormalDialogue", Message{Type: Abort, DTID: scfs, Dialogue: &DialoguePDU{Type: ABRT, Provider: true}})
}

// Q.774, table 5. The dialogue has invocation 1 running.
func TestComponents(t *testing.T) {
	for _, c := range []struct {
		class             Class
		in, indicated     string
		running, rejected bool
	}{
		{Class1, "a203020101", "TC-RESULT-L op 101", false, false},
		{Class3, "a703020101", "TC-RESULT-NL op 103", true, false},
		{Class2, "a306020101020107", "TC-U-ERROR op 102", false, false},
		{Class2, "a203020101", "TC-L-REJECT returnResultProblem returnResultUnexpected op 102", false, true},
		{Class4, "a703020101", "TC-L-REJECT returnResultProblem returnResultUnexpected op 104", false, true},
		{Class3, "a306020101020107", "TC-L-REJECT returnErrorProblem returnErrorUnexpected op 103", false, true},
		{Class1, "a203020102", "TC-L-REJECT returnResultProblem unrecognizedInvokeID", true, true},
		{Class1, "a306020102020107", "TC-L-REJECT returnErrorProblem unrecognizedInvokeID", true, true},
		{Class1, "a203020101 a203020101", "TC-RESULT-L op 101, TC-L-REJECT returnResultProblem unrecognizedInvokeID", false, true},
		{Class1, "a106020101020116", "TC-INVOKE", true, false},
		{Class2, "a109020105800101020131", "TC-INVOKE op 102", true, false},
		{Class2, "a109020105800102020131", "TC-L-REJECT invokeProblem unrecognizedLinkedID", true, true},
		{Class4, "a406020101810101", "TC-REJECT invokeProblem unrecognizedOperation op 104", false, false},
		{Class1, "a406020101820102", "TC-REJECT returnResultProblem mistypedParameter", true, false},
		{Class1, "a406020101800109", "TC-REJECT generalProblem 9", true, false},
		{Class1, "a403020101", "TC-L-REJECT generalProblem mistypedComponent", true, false},
		{Class1, "a303020101", "TC-L-REJECT generalProblem mistypedComponent op 101", false, true},
		{Class1, "a106020109020116 a103020101 a203020101", "TC-INVOKE, TC-L-REJECT generalProblem mistypedComponent", true, true},
	} {
		d := active(c.class)
		receive(t, d, incoming(unhex("6580 480107 49040a0b0c0d 6c80"+c.in+"00000000")), "TC-CONTINUE, "+c.indicated)
		rejects := sent(must(d.Continue(epoch))).Components
		if running := !d.Deadline().IsZero(); running != c.running || (len(rejects) == 1) != c.rejected ||
			c.rejected && !strings.Contains(c.indicated, rejects[0].Problem.String()) {
			t.Errorf("%s: running %v, sent %+v", c.in, running, rejects)
		}
	}
}

func TestTimersStartWithTheMessage(t *testing.T) {
	d := active(Class1)
	must(d.InvokeLinked(0, op(2), Class2, 2*time.Second, nil))
	must(d.Invoke(op(4), Class4, time.Second, nil))
	equal(t, d.Deadline(), epoch.Add(time.Second))
	equal(t, describe(d.Expire(epoch.Add(time.Second-1))), "")
	equal(t, describe(d.Expire(epoch.Add(time.Hour))), "TC-L-CANCEL op 101")
	equal(t, d.Deadline(), time.Time{})
	equal(t, sent(must(d.Continue(epoch.Add(time.Hour)))).Components[0], Component{Type: Invoke, InvokeID: 2, Linked: true, Code: op(2)})
	equal(t, d.Deadline(), epoch.Add(time.Hour+time.Second))
	equal(t, describe(d.Expire(epoch.Add(2*time.Hour))), "TC-L-CANCEL op 2")
}

func TestLateResultIsNeverMatchedToAReusedID(t *testing.T) {
	d := active(Class1)
	d.Expire(epoch.Add(time.Second))
	d = restored(d)
	for range 600 {
		id := must(d.Invoke(op(55), Class3, time.Second, nil))
		must(d.Continue(epoch))
		receive(t, d, reply(Component{Type: ReturnResultLast, InvokeID: 1}, Component{Type: ReturnResultLast, InvokeID: id}),
			"TC-CONTINUE, TC-L-REJECT returnResultProblem unrecognizedInvokeID op 101, TC-RESULT-L op 55")
	}
}

func TestCancelAndRejectEndAnInvocation(t *testing.T) {
	d := active(Class1)
	equal(t, d.Error(2, op(7), nil), nil)
	id := must(d.Invoke(op(2), Class1, time.Second, nil))
	equal(t, d.PartialResult(2, op(3), nil), nil)
	d.Cancel(id)
	d.Cancel(1)
	equal(t, sent(must(d.Continue(epoch))).Components, []Component{{Type: ReturnError, InvokeID: 2, Code: op(7)}, {Type: ReturnResultNotLast, InvokeID: 2}})
	equal(t, d.Deadline(), time.Time{})

	d = active(Class1)
	equal(t, d.Reject(1, UnrecognizedOperation), nil) // the peer's invocation 1, not ours
	equal(t, d.Deadline().IsZero(), false)
	equal(t, d.Reject(1, MistypedResult), nil)
	equal(t, d.Deadline().IsZero(), true)
}

func TestRefusedRequestsChangeNothing(t *testing.T) {
	full, closed := active(Class1), active(Class1)
	for range 255 {
		must(full.Invoke(op(1), Class1, time.Second, nil))
	}
	closed.Close()
	invoke := func(size int) func(*Dialogue) error {
		return func(d *Dialogue) error { return second(d.Invoke(op(1), Class1, time.Second, make([]byte, size))) }
	}
	for _, c := range []struct {
		d       *Dialogue
		request func(*Dialogue) error
		want    error
	}{
		{begun(Class1), func(d *Dialogue) error { return second(d.Continue(epoch)) }, ErrState},
		{active(Class1), func(d *Dialogue) error { return second(d.Begin(epoch)) }, ErrState},
		{active(Class1), func(d *Dialogue) error { return second(d.End(make(External, sccp.MaxData))) }, ErrTooLong},
		{active(Class1), invoke(sccp.MaxData), ErrTooLong},
		{full, invoke(0), ErrNoInvokeID},
		{closed, invoke(0), ErrState},
	} {
		before := *c.d
		before.Invocations, before.Queue = slices.Clone(before.Invocations), slices.Clone(before.Queue)
		if err := c.request(c.d); !errors.Is(err, c.want) {
			t.Errorf("got %v, want %v", err, c.want)
		}
		equal(t, *c.d, before)
	}
	if second(active(Class1).Invoke(op(1), Class4, 0, nil)) == nil {
		t.Error("an invocation without a timeout would keep its id for ever")
	}
}

func second[T any](_ T, err error) error { return err }

func TestRejectsCannotOutgrowAMessage(t *testing.T) {
	d := responder(&DialoguePDU{Type: AARQ, Context: ttc})
	must(d.Continue(epoch))
	for range 1000 {
		d.Receive(reply(Component{Type: ReturnResultLast}))
	}
	if out, err := d.Continue(epoch); err != nil || len(out.Data) < 2000 {
		t.Errorf("%d octets, %v", len(out.Data), err)
	}
}

func TestStoredForm(t *testing.T) {
	d := active(Class1)
	d.Expire(epoch.Add(time.Second))
	d.Local = sccp.Address{RouteOnGT: true, SSN: 191, GT: sccp.GlobalTitle{Indicator: 4, NumberingPlan: 1, NatureOfAddress: 4, Digits: "8190"}}
	must(d.Invoke(op(55), Class3, time.Second, nil))
	must(d.Continue(epoch))
	must(d.Invoke(Code{Global: cs1}, Class4, time.Second, nil))

	sample, got := must(os.ReadFile("testdata/dialogue.json")), new(Dialogue)
	equal(t, string(must(json.MarshalIndent(d, "", "  ")))+"\n", string(sample))
	equal(t, json.Unmarshal(sample, got), nil)
	equal(t, got, d)
	for _, bad := range []string{`{"state":"open"}`, `{"local_id":"0102030405"}`, `{"local_id":"xy"}`, `{"context":"7"}`} {
		if json.Unmarshal([]byte(bad), got) == nil {
			t.Errorf("read %s", bad)
		}
	}
}

// One copy of a dialogue is saved and restored after every step; one never is.
func TestRestoringChangesNothing(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		kept, saved, now := begun(Class1), begun(Class1), epoch
		both := func(step func(*Dialogue) string) {
			equal(t, step(saved), step(kept))
			saved = restored(saved)
			equal(t, saved, kept)
		}
		t.Repeat(map[string]func(*rapid.T){
			"invoke": func(t *rapid.T) {
				class := Class(rapid.IntRange(1, 4).Draw(t, "class"))
				both(func(d *Dialogue) string { return fmt.Sprint(d.Invoke(op(1), class, 2*time.Second, nil)) })
			},
			"cancel": func(t *rapid.T) {
				id := rapid.Int8Range(0, 8).Draw(t, "id")
				both(func(d *Dialogue) string { d.Cancel(id); return "" })
			},
			"continue": func(*rapid.T) { both(func(d *Dialogue) string { return fmt.Sprint(d.Continue(now)) }) },
			"wait": func(*rapid.T) {
				now = now.Add(time.Second)
				both(func(d *Dialogue) string { return describe(d.Expire(now)) })
			},
			"receive": func(t *rapid.T) {
				c := drawComponent(t)
				c.InvokeID &= 7
				both(func(d *Dialogue) string { return fmt.Sprint(d.Receive(reply(c))) })
			},
		})
	})
}

func FuzzReceive(f *testing.F) {
	addSeeds(f)
	f.Add(reply(pairs[1].message.Components...).Data)
	f.Fuzz(func(t *testing.T, data []byte) {
		in := incoming(data)
		for _, d := range []*Dialogue{{LocalID: ours}, begun(Class1), active(Class2), responder(nil)} {
			if id := in.LocalID(); !id.IsZero() {
				d.LocalID = id
			}
			_, answer := d.Receive(in)
			for _, out := range []Outgoing{answer, must(restored(d).End())} {
				if _, err := Parse(out.Data); !out.Empty() && err != nil {
					t.Fatalf("sent %x: %v", out.Data, err)
				}
			}
		}
	})
}
