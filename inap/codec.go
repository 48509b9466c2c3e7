package inap

import (
	"fmt"
	"math"

	"github.com/inssp/inssp/internal/ber"
)

// maxArgumentSize bounds an argument. It is well above what segmented SCCP can carry.
const maxArgumentSize = 8192

// typicalSize holds nearly every argument in one allocation.
const typicalSize = 144

// Encode returns the argument of op, with its tag and length, or nil if op has none.
// Any error is a [*CodecError].
func (p *Profile) Encode(op Operation) ([]byte, error) {
	if op == nil {
		return nil, &CodecError{Fault: FaultUnknownOperation, Offset: -1, Detail: "the operation is nil"}
	}
	name := op.Name()
	e := encoder{b: make([]byte, 0, typicalSize), variant: p.variant}
	switch spec := p.Spec(op.Code()); {
	case spec == nil || spec.Name != name || !encodeArgument(&e, op):
		e.fail(FaultUnknownOperation, "", "profile "+p.Name+" cannot send it")
	case len(e.b) > maxArgumentSize:
		e.fail(FaultOutOfRange, "", outside(int64(len(e.b)), " octets", 0, maxArgumentSize))
	}
	if e.err != nil {
		e.err.in(name)
		return nil, e.err
	}
	if len(e.b) == 0 {
		return nil, nil
	}
	return e.b, nil
}

// Decode reads the argument of an operation, with its tag and length; it is empty if there was none.
// The result shares no memory with it.
//
// Any error is a [*CodecError]. Unless the operation is unknown, as much of it as could be read
// is returned with the error. That is for display, and mandatory parts of it may be missing.
func (p *Profile) Decode(code OpCode, argument []byte) (Operation, error) {
	i := p.index(code)
	if i < 0 {
		return nil, &CodecError{Fault: FaultUnknownOperation, Offset: -1, Detail: fmt.Sprintf("profile %s has no operation %d", p.Name, code)}
	}
	op := p.new[i]()
	d := decoder{input: argument, variant: p.variant}
	if len(argument) > maxArgumentSize {
		d.fail(FaultOutOfRange, 0, outside(int64(len(argument)), " octets", 0, maxArgumentSize))
	} else {
		decodeArgument(&d, op)
	}
	return op, d.result(p.Operations[i].Name)
}

// result returns the decoder's fault, if any, as one of the named value.
func (d *decoder) result(name string) error {
	if d.err == nil {
		return nil
	}
	d.err.in(name)
	return d.err
}

// enumerated reads an input that is one ENUMERATED.
func (d *decoder) enumerated() int64 {
	if el, ok := d.only(); ok && d.expect(el, ber.Enumerated) {
		return d.integer(el, math.MinInt32, math.MaxInt32)
	}
	return 0
}

// EncodeError returns the parameter of e, or nil if it has none. Any error is a [*CodecError].
func (p *Profile) EncodeError(e Error) ([]byte, error) {
	switch {
	case !p.hasError(e.Code):
		return nil, p.unknownError(e.Code)
	case e.Code == SystemFailure:
		return ber.AppendInt(nil, ber.Enumerated, int64(e.Resource)), nil
	case e.Code == TaskRefused:
		return ber.AppendInt(nil, ber.Enumerated, int64(e.Reason)), nil
	}
	return nil, nil
}

// DecodeError reads the parameter of an error; it is empty if there was none.
// The result has the code even when there is a [*CodecError].
func (p *Profile) DecodeError(code ErrorCode, parameter []byte) (Error, error) {
	e := Error{Code: code}
	d := decoder{input: parameter}
	switch {
	case !p.hasError(code):
		return e, p.unknownError(code)
	case code == SystemFailure:
		e.Resource = UnavailableNetworkResource(d.enumerated())
	case code == TaskRefused:
		e.Reason = RefusalReason(d.enumerated())
	default:
		d.nothing()
	}
	return e, d.result(code.String())
}

func (p *Profile) unknownError(code ErrorCode) error {
	return &CodecError{Fault: FaultUnknownError, Offset: -1, Detail: fmt.Sprintf("profile %s has no error %v", p.Name, code)}
}

// Encode returns the value that goes inside the EXTERNAL's single-ASN1-type.
func (r AbortReason) Encode() []byte { return ber.AppendInt(nil, ber.Enumerated, int64(r)) }

// DecodeAbortReason is the inverse of [AbortReason.Encode]. Any error is a [*CodecError].
func DecodeAbortReason(value []byte) (AbortReason, error) {
	d := decoder{input: value}
	r := AbortReason(d.enumerated())
	return r, d.result("abortReason")
}
