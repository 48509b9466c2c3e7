package tcap

import "github.com/inssp/inssp/sccp"

// Receive takes a message for this dialogue. It returns the indications, that
// of the message first and then those of its components, and the Abort that a
// fault calls for. Rejects are queued, for the user's next Continue or End.
//
// A message that does not belong to the dialogue in its state gives no
// indication and changes nothing. Call [Dialogue.Expire] first if its deadline has passed.
func (d *Dialogue) Receive(in Incoming) ([]Indication, Outgoing) {
	m := &in.Message
	if m.Type == Begin && in.ReturnCause == nil && d.State != Idle && m.OTID == d.RemoteID {
		return nil, Outgoing{} // a repeat of the Begin that started this dialogue
	}
	if !d.expects(&in) {
		return nil, in.unclaimed(UnrecognizedTransactionID)
	}
	if in.ReturnCause != nil {
		return []Indication{{Kind: Returned, ReturnCause: *in.ReturnCause}}, Outgoing{}
	}
	if cause, out, faulty := in.fault(); faulty {
		d.Close()
		return []Indication{{Kind: ProviderAborted, Cause: cause}}, out
	}
	indications := append(make([]Indication, 0, 1+len(m.Components)), indicate(m))
	if d.State != Active {
		indications[0].ContextChanged = d.establish(&in)
	}
	for _, c := range m.Components {
		indications = append(indications, d.receiveComponent(c))
	}
	if in.faulty(ComponentPortion) {
		indications = append(indications, d.receiveFaulty(in.Err))
	}
	if d.State = transitions[d.State].receive[m.Type]; d.State == Closed {
		d.Close()
	}
	return indications, Outgoing{}
}

func (d *Dialogue) expects(in *Incoming) bool {
	m := &in.Message
	legal := transitions[d.State].receive
	if d.State == Idle {
		_, ok := legal[m.Type]
		return ok && in.ReturnCause == nil
	}
	if in.LocalID() != d.LocalID || legal == nil {
		return false
	}
	// Another id means a second transaction at the far end, as when a Begin was
	// duplicated. The first to answer keeps the dialogue.
	return in.ReturnCause != nil || d.State != Active || m.OTID.IsZero() || m.OTID == d.RemoteID
}

// fault finds what makes the provider abort the dialogue that in is for (Q.774,
// 3.2.2.1 and 3.3.4).
func (in *Incoming) fault() (cause AbortCause, out Outgoing, faulty bool) {
	m, pdu := &in.Message, in.Message.Dialogue
	switch {
	case in.faulty(TransactionPortion):
		return in.Err.Cause, in.unclaimed(in.Err.Cause), true
	case in.faulty(DialoguePortion):
	case pdu == nil || pdu.Type == UserData || m.Type == Abort:
		return 0, Outgoing{}, false
	case m.Type == Begin && pdu.Version == VersionOther:
		return NoCommonDialoguePortion, in.answer(Message{Dialogue: &DialoguePDU{
			Type: AARE, Context: pdu.Context, Rejected: true, Provider: true, Diagnostic: noCommonDialoguePortion,
		}}), true
	case pdu.Type == AARQ && m.Type == Begin,
		// An accepting AARE in a Begin, or a repeated one, has only one meaning.
		pdu.Type == AARE && !pdu.Rejected:
		return 0, Outgoing{}, false
	}
	return AbnormalDialogue, in.answer(Message{Dialogue: &DialoguePDU{Type: ABRT, Provider: true}}), true
}

// indicate returns the dialogue indication of a sound message.
func indicate(m *Message) Indication {
	pdu := m.Dialogue
	indication := Indication{Kind: ProviderAborted, Dialogue: pdu}
	switch {
	case m.Type == Begin:
		indication.Kind = Began
	case m.Type == Continue:
		indication.Kind = Continued
	case m.Type == End:
		indication.Kind = Ended
	case m.Cause != nil:
		indication.Cause = *m.Cause
	case pdu == nil || !pdu.Provider:
		indication.Kind = UserAborted
	case pdu.Diagnostic == noCommonDialoguePortion:
		indication.Cause = NoCommonDialoguePortion
	default:
		indication.Cause = AbnormalDialogue
	}
	return indication
}

// establish takes the peer's id, address and context from its first message
// (Q.774, 3.2.1.2), and reports whether a context of ours was replaced.
func (d *Dialogue) establish(in *Incoming) (changed bool) {
	m, proposed := &in.Message, d.Context
	if m.Type == Abort {
		return false
	}
	d.RemoteID, d.Peer = m.OTID, in.Peer
	if m.Type == Begin {
		d.Context, proposed = "", ""
		if d.Local == (sccp.Address{}) {
			d.Local.SSN = in.Local.SSN
		}
	}
	if m.Dialogue != nil && m.Dialogue.Context != "" {
		d.Context = m.Dialogue.Context
	}
	return proposed != "" && d.Context != proposed
}

// receiveComponent runs the invocation state machine (Q.774, 3.2.1.1.3 and table 5).
func (d *Dialogue) receiveComponent(c Component) Indication {
	v := d.invocation(c.InvokeID)
	switch c.Type {
	case Invoke:
		if !c.Linked {
			return about(Invoked, c, nil)
		}
		if parent := d.invocation(c.LinkedID); parent.running() {
			return about(Invoked, c, parent)
		}
		return d.rejectLocally(c.InvokeID, UnrecognizedLinkedID, nil)
	case Reject:
		// With a general problem the id may be either side's, so the invocation
		// is left to its timer (JT-Q1228-b part 4, 18.1.1.4.1).
		if c.NoInvokeID || c.Problem.kind() != invokeProblem || !v.running() {
			return about(Rejected, c, nil)
		}
		defer d.forget(c.InvokeID)
		return about(Rejected, c, v)
	case ReturnError:
		return d.receiveReply(c, v, Failed, Class.hasError, UnrecognizedErrorID, ErrorUnexpected)
	case ReturnResultNotLast:
		return d.receiveReply(c, v, PartlySucceeded, Class.hasResult, UnrecognizedResultID, ResultUnexpected)
	default:
		return d.receiveReply(c, v, Succeeded, Class.hasResult, UnrecognizedResultID, ResultUnexpected)
	}
}

func (d *Dialogue) receiveReply(c Component, v *Invocation, k Kind, allowed func(Class) bool, unknown, unexpected Problem) Indication {
	switch {
	case v != nil && v.Abandoned:
		return d.rejectLocally(c.InvokeID, unknown, v)
	case !v.running():
		return d.rejectLocally(c.InvokeID, unknown, nil)
	case !allowed(v.Class):
		defer d.forget(c.InvokeID)
		return d.rejectLocally(c.InvokeID, unexpected, v)
	case k != PartlySucceeded:
		defer d.forget(c.InvokeID)
	}
	return about(k, c, v)
}

func (d *Dialogue) rejectLocally(id int8, p Problem, v *Invocation) Indication {
	reject := Component{Type: Reject, InvokeID: id, Problem: p}
	_ = d.queue(reject) // with the queue full, only the user is told
	return about(LocallyRejected, reject, v)
}

// receiveFaulty rejects a component that could not be parsed. A bad reply ends
// its invocation, and a bad Reject is never answered with another.
func (d *Dialogue) receiveFaulty(e *ParseError) Indication {
	if e.Faulty != Reject {
		_ = d.queue(e.Reject) // as in rejectLocally
	}
	v := d.invocation(e.Reject.InvokeID)
	if reply := e.Faulty.isResult() || e.Faulty == ReturnError; !reply || e.Reject.NoInvokeID || !v.running() {
		return about(LocallyRejected, e.Reject, nil)
	}
	defer d.abandon(v.ID)
	return about(LocallyRejected, e.Reject, v)
}
