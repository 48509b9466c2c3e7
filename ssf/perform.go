package ssf

// From an invoke to its procedure (clause 17), and the errors on the way
// (clause 16).

import (
	"errors"
	"fmt"
	"strconv"

	"github.com/inssp/inssp/cvs"
	"github.com/inssp/inssp/inap"
)

// perform carries out one operation and reports whether it succeeded.
func (s *step) perform(r *relationship, c Component) bool {
	spec := r.rules().profile.Spec(c.Op)
	if spec == nil || spec.From == inap.SSF {
		s.note(r, unknownOperation, "an SSF has no operation "+strconv.Itoa(int(c.Op))+" in profile "+r.Profile)
		r.reject(c, UnrecognizedOperation)
		return false
	}
	s.operation = spec.Name
	defer func() { s.operation = "" }()

	if c.Op != code[inap.ActivityTest]() {
		s.restartTssf(r) // even if it is refused, so that the SCF has time to try another
	}
	if c.Linked {
		s.note(r, linkedInvoke, "no operation of the profile has linked operations")
		if s.scf(r).Strict {
			r.reject(c, LinkedResponseUnexpected)
			return false
		}
	}
	op, err := r.rules().profile.Decode(c.Op, c.Parameter)
	if err != nil {
		s.undecodable(r, c, spec, err)
		return false
	}
	if inap.CriticalExtension(op) != nil {
		s.note(r, criticalExtension, "an unknown extension has criticality abort")
		s.abort(r, inap.AbortUnrecognizedExtension, Aborted)
		return false
	}
	if unknown := unknownElements(op); len(unknown) > 0 {
		s.note(r, unknownTag, fmt.Sprintf("the element %v is not in the profile, and is ignored", unknown[0].Tag))
	}
	no := s.procedure(r, c.ID, op)
	switch {
	case no == nil:
		if spec.Class == inap.Class1 || spec.Class == inap.Class3 {
			r.outbox = append(r.outbox, Component{Kind: Result, ID: c.ID, Op: c.Op})
		}
		s.observe()
		return true
	case spec.Class == inap.Class4:
		s.note(r, no.departure, no.text)
		s.abort(r, inap.AbortProhibitedSignal, Aborted)
	default:
		s.note(r, no.departure, no.text)
		r.fail(c.ID, c.Op, nearest(spec, no.error))
	}
	return false
}

// nearest returns an error that the operation may return in place of e.
func nearest(spec *inap.OperationSpec, e inap.ErrorCode) inap.ErrorCode {
	for _, e := range [...]inap.ErrorCode{e, inap.UnexpectedDataValue, inap.ParameterOutOfRange} {
		if spec.Allows(e) {
			return e
		}
	}
	return inap.TaskRefused
}

// undecodable answers an argument that cannot be read: with an error where the
// operation has one for it, and otherwise with a reject (16.1).
func (s *step) undecodable(r *relationship, c Component, spec *inap.OperationSpec, err error) {
	d, e := mistypedArgument, inap.ErrorCode(0)
	if fault, ok := errors.AsType[*inap.CodecError](err); ok {
		switch fault.Fault {
		case inap.FaultMissing:
			d, e = missingParameter, inap.MissingParameter
		case inap.FaultOutOfRange:
			d, e = outOfRange, inap.ParameterOutOfRange
		}
	}
	s.operation = "" // the error names it
	s.note(r, d, err.Error())
	if d == mistypedArgument || len(spec.Errors) == 0 {
		r.reject(c, MistypedParameter)
	} else {
		r.fail(c.ID, c.Op, nearest(spec, e))
	}
}

func (s *step) procedure(r *relationship, id int8, op inap.Operation) (no *refusal) {
	if _, ok := op.(*inap.ActivityTest); ok {
		// It is for the SSME, and leaves every CS FSM as it is (17.3.3.1).
		return nil
	}
	switch op := op.(type) {
	case *inap.Connect:
		no = s.connect(r, op)
	case *inap.Continue:
		no = s.continueCall(r, op)
	case *inap.ReleaseCall:
		no = s.releaseCall(r, op)
	case *inap.RequestReportBCSMEvent:
		no = s.requestReport(r, op)
	case *inap.RequestNotificationChargingEvent:
		no = s.requestCharging(r, op)
	case *inap.SendChargingInformation:
		no = s.sendCharging(r, op)
	case *inap.EstablishTemporaryConnection:
		no = s.establish(r, id, op)
	case *inap.InitiateTemporaryConnections:
		no = s.initiate(r, id, op)
	case *inap.DisconnectForwardConnection:
		no = s.disconnectForward(r, op, nil)
	case *inap.DisconnectForwardConnectionWithArgument:
		no = s.disconnectForward(r, op, op.LegID)
	case *inap.MoveLeg:
		no = s.moveLeg(r, op)
	case *inap.MergeCallSegments:
		no = s.merge(r, op)
	}
	return no
}

// principal returns the CS FSM that an operation is for when it names none: the
// one that waits for instructions, or else the first with a party.
func (r *relationship) principal() *segment {
	for _, state := range [...]csState{csWaiting, csTemporary, csMonitoring, csReserving} {
		for _, cs := range r.Segments {
			if cs.State == state {
				return cs
			}
		}
	}
	return nil
}

// named returns the leg that an operation names, or else the default one, with
// its CS FSM.
func (s *step) named(r *relationship, id *inap.LegID, otherwise uint8) (*cvs.Leg, *segment, *refusal) {
	if id != nil {
		otherwise = id.Leg
		if id.Side != inap.Sending {
			if no := s.tolerate(r, refuse(inap.UnexpectedDataValue, wrongLegSide, "an SCF names a leg by sendingSideID")); no != nil {
				return nil, nil, no
			}
		}
	}
	l := s.View.Leg(otherwise)
	if l == nil {
		return nil, nil, refuse(inap.UnknownLegID, unknownLeg, "the call has no leg "+strconv.Itoa(int(otherwise)))
	}
	if r.Superseded {
		return l, r.principal(), nil
	}
	return l, r.segment(l.Segment), nil
}
