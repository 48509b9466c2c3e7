package ssf

// Connect (17.37) and Continue (17.39): the instructions that resume a call.

import (
	"slices"

	"github.com/inssp/inssp/bcsm"
	"github.com/inssp/inssp/cvs"
	"github.com/inssp/inssp/inap"
	"github.com/inssp/inssp/leg"
)

// routable checks an operation that needs a caller who waits and a BCSM that has
// no called party yet. It returns the caller's segment and that BCSM's leg.
func (s *step) routable(r *relationship, op inap.Operation, lines int) (*segment, *cvs.Leg, *refusal) {
	cs := r.principal()
	if no := s.admit(r, op, cs); no != nil {
		return nil, nil, no
	}
	called := s.View.Leg(cvs.PassiveLeg)
	if called == nil || !slices.Contains(r.rules().routeAt, called.Point) {
		return nil, nil, outOfSequence(r.rules().operations[op.Code()].clause, "the call has been answered or has ended")
	}
	if int(s.LastLine)+lines > maxLines {
		return nil, nil, refuse(inap.TaskRefused, overLimit, "the call has had too many legs")
	}
	return cs, called, nil
}

func (s *step) connect(r *relationship, op *inap.Connect) *refusal {
	cs, called, no := s.routable(r, op, 1)
	if no != nil {
		return no
	}
	setup, no := s.scf(r).redirected(s.Setup, op)
	if no != nil {
		return no
	}
	if e, _ := r.Armed.Find(bcsm.OAnswer, called.ID); r.has(csReserving) && !e.Request {
		s.note(r, noAnswerRequest, "resources are reserved, but O_Answer is not armed as a request")
	}
	s.Setup = setup
	cs.Outstanding = 0
	s.monitor(r, cs)
	s.observe()
	s.analyse(called)
	return nil
}

// redirected returns the call's data with what a Connect gives in place of what
// was there. What it does not give stays (17.37.1).
func (s *SCF) redirected(setup leg.Setup, op *inap.Connect) (leg.Setup, *refusal) {
	number, no := s.destination(&op.DestinationRoutingAddress[0])
	if no != nil {
		return setup, no
	}
	forward := &setup.Forward
	indicators := op.ServiceInteractionIndicatorsTwo
	if indicators == nil {
		indicators = &inap.ServiceInteractionIndicators{}
	}
	if o := indicators.CalledINNumberOverriding; o == nil || *o {
		forward.CalledINNumber = leg.Party{Number: setup.Called}
	}
	if allowed := indicators.AllowCdINNoPresentationInd; allowed != nil && forward.CalledINNumber.Number != "" {
		forward.CalledINNumber.Withheld = !*allowed
	}
	if t := indicators.RedirectServiceTreatmentInd; t != nil && t.RedirectReason != nil {
		forward.RedirectReason = leg.Octets{*t.RedirectReason}
	}
	setup.Called = number
	replace(&forward.AccessTransport, op.ISDNAccessRelatedInformation)

	generic := op.GenericNumbers
	var carrier inap.Octets
	if e := op.TTC; e != nil {
		carrier = e.CarrierInformation
		replace(&forward.CauseOfNoID, e.CauseOfNoID)
		// The extension counts only if genericNumbers has no such number (17.37.1.1).
		if n := e.AdditionalCallingPartyNumber; n != nil {
			n.Qualifier = inap.QualifierAdditionalCalling
			generic = append([]inap.Number{*n}, generic...)
		}
	}
	handOff(forward, op.CorrelationID, op.ScfID, carrier)
	for i := range generic {
		n := &generic[i]
		digits, ok := s.dialled(n)
		if !ok && n.Digits != "" {
			return setup, refuse(inap.UnexpectedDataValue, notDigits, "a generic number has a signal other than 0-9")
		}
		// An SCF cannot show a caller who has chosen not to be shown.
		withheld := n.Presentation != inap.PresentationAllowed || setup.Calling.Withheld && n.Qualifier == inap.QualifierAdditionalCalling
		forward.GenericNumbers = slices.DeleteFunc(slices.Clone(forward.GenericNumbers),
			func(g leg.GenericNumber) bool { return g.Qualifier == uint8(n.Qualifier) })
		if ok {
			forward.GenericNumbers = append(forward.GenericNumbers,
				leg.GenericNumber{Qualifier: uint8(n.Qualifier), Party: leg.Party{Number: digits, Withheld: withheld}})
		}
	}
	if n := len(forward.GenericNumbers); n > maxGenericNumbers {
		forward.GenericNumbers = forward.GenericNumbers[n-maxGenericNumbers:]
	}
	return setup, nil
}

// handOff sets what lets the next network tie a leg to the SCF's service logic.
func handOff(forward *leg.Forward, correlation *inap.GenericDigits, scfID, carrier inap.Octets) {
	if correlation != nil {
		// It was decoded a moment ago, so it can be encoded.
		forward.CorrelationID, _ = correlation.MarshalBinary()
	}
	replace(&forward.SCFID, scfID)
	replace(&forward.Carrier, carrier)
}

func replace(old *leg.Octets, given inap.Octets) {
	if given != nil {
		*old = leg.Octets(slices.Clone(given))
	}
}

func (s *step) continueCall(r *relationship, op *inap.Continue) *refusal {
	if len(r.Segments) > 1 {
		return outOfSequence("17.39.1", "not allowed with several call segments")
	}
	cs := r.principal()
	if no := s.admit(r, op, cs); no != nil || cs == nil || cs.State != csWaiting {
		return no
	}
	called := s.View.Leg(cvs.PassiveLeg)
	if called != nil && !slices.Contains(r.rules().continueAt, called.Point) {
		no := refuse(inap.UnexpectedComponentSequence, continueElsewhere, "the call waits at "+called.Point.String())
		if no = s.tolerate(r, no); no != nil {
			return no
		}
	}
	if cs.Outstanding > 1 {
		cs.Outstanding--
		return nil
	}
	cs.Outstanding = 0
	if called == nil || s.View.Leg(cvs.ControllingLeg) == nil {
		// One party alone has no call to go on with.
		s.releaseSegment(cs.ID, ending{cause: s.Record.Cause, known: true})
		return nil
	}
	s.monitor(r, cs)
	s.resume(called)
	return nil
}
