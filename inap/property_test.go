package inap

import (
	"encoding/json"
	"errors"
	"flag"
	"os"
	"reflect"
	"strconv"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/inssp/inssp/internal/ber"
)

func TestMain(m *testing.M) {
	if err := flag.Set("rapid.seed", "1228"); err != nil { // the command line can still change it
		panic(err)
	}
	os.Exit(m.Run())
}

// option returns the bounds that a ber tag gives under a key.
func option(tag, key string, lo, hi int) (int, int) {
	if _, rest, ok := strings.Cut(tag, key+"="); ok {
		text, _, _ := strings.Cut(rest, ",")
		first, last, isRange := strings.Cut(text, "..")
		lo, _ = strconv.Atoi(first)
		if hi = lo; isRange {
			hi, _ = strconv.Atoi(last)
		}
	}
	return lo, hi
}

func drawOctets(t *rapid.T, lo, hi int) Octets {
	return append(Octets{}, rapid.SliceOfN(rapid.Byte(), lo, hi).Draw(t, "octets")...)
}

func drawDigits(t *rapid.T, lo, hi int) string {
	return rapid.StringOfN(rapid.RuneFrom([]rune("0123456789A*#DE")), lo, hi, -1).Draw(t, "digits")
}

func drawNumber(t *rapid.T, tag string) Number {
	upTo := func(n uint8) uint8 { return rapid.Uint8Max(n).Draw(t, "indicator") }
	n := Number{Nature: Nature(1 + upTo(127)), Plan: NumberingPlan(1 + upTo(7)), ST: upTo(1) == 1}
	_, size := option(tag, "size", 0, 0)
	switch {
	case strings.Contains(tag, "genericNumber"):
		n.Qualifier, size = Qualifier(upTo(255)), size-1
		fallthrough
	case strings.Contains(tag, "callingNumber"):
		n.Incomplete, n.Presentation, n.Screening = upTo(1) == 1, Presentation(upTo(3)), Screening(upTo(3))
	case strings.Contains(tag, "calledNumber"):
		n.INN, n.Spare = upTo(1) == 1, upTo(15)
	case strings.Contains(tag, "calledINNumber"):
		n.Presentation = Presentation(upTo(3))
	}
	n.Digits = drawDigits(t, 1, 2*(size-2)-1)
	return n
}

// draw fills v with a value that its declaration allows.
func draw(t *rapid.T, v reflect.Value, tag string) {
	coin := func() bool { return rapid.Bool().Draw(t, "coin") }
	switch x := v.Addr().Interface().(type) {
	case *Number:
		*x = drawNumber(t, tag)
	case *Cause:
		b := drawOctets(t, 4, 8)
		if *x = (Cause{Value: b[0] & 127, Location: Location(b[1] & 15), Coding: b[2] & 3}); coin() {
			x.Recommendation, x.Diagnostics = new(b[3]&127), b
		}
	case *GenericDigits:
		if *x = (GenericDigits{Digits: drawDigits(t, 1, 24), Type: 31}); coin() {
			*x = GenericDigits{Scheme: SchemeIA5, Octets: drawOctets(t, 1, 12)}
		}
	case *LegID:
		*x = LegID{Side(rapid.Uint8Max(1).Draw(t, "side")), rapid.Byte().Draw(t, "leg")}
	case *CarrierCode:
		*x = CarrierCode(drawDigits(t, 4, 4))
	case *Extensions:
		*x = Extensions{{Type: new(rapid.Int64Min(0).Draw(t, "type")), Criticality: CriticalityAbort, Value: Octets{5, 0}}}
	case *Criticality:
		*x = Criticality(rapid.Int32Range(0, 1).Draw(t, "criticality"))
	case *[]Element:
		*x = []Element{{Tag: Tag(ber.Private) | Tag(rapid.Uint16().Draw(t, "tag")), Value: drawOctets(t, 0, 2)}}
	case *Octets:
		lo, hi := option(tag, "size", 2, 2)
		*x = drawOctets(t, lo, hi)
	default:
		drawByKind(t, v, tag)
	}
}

func drawByKind(t *rapid.T, v reflect.Value, tag string) {
	switch v.Kind() {
	case reflect.Pointer:
		v.Set(reflect.New(v.Type().Elem()))
		draw(t, v.Elem(), tag)
	case reflect.Bool:
		v.SetBool(rapid.Bool().Draw(t, "bool"))
	case reflect.Uint8:
		v.SetUint(uint64(rapid.Byte().Draw(t, "octet")))
	case reflect.Int32:
		lo, hi := option(tag, "range", 2, 300)
		v.SetInt(int64(rapid.IntRange(lo, hi).Draw(t, "integer")))
	case reflect.Slice:
		n := rapid.IntRange(option(tag, "count", 1, 1)).Draw(t, "count")
		v.Set(reflect.MakeSlice(v.Type(), n, n))
		for i := range n {
			draw(t, v.Index(i), tag)
		}
	case reflect.Struct:
		drawStruct(t, v)
	default:
		t.Fatalf("cannot draw a %v", v.Type())
	}
}

func drawStruct(t *rapid.T, v reflect.Value) {
	// An empty CHOICE fails to encode, and says to set one of its fields.
	var e encoder
	if x, ok := v.Addr().Interface().(interface{ encodeBER(*encoder) }); ok {
		x.encodeBER(&e)
	}
	if e.err != nil && e.err.Field == "" {
		i := rapid.IntRange(0, v.NumField()-1).Draw(t, "alternative")
		if v.Type().Field(i).Name == "Opaque" {
			v.Field(i).SetBytes(append(Octets{0}, drawOctets(t, 1, 9)...))
		} else {
			draw(t, v.Field(i), v.Type().Field(i).Tag.Get("ber"))
		}
		return
	}
	for i := range v.NumField() {
		f := v.Type().Field(i)
		tag := f.Tag.Get("ber")
		optional := strings.Contains(tag, "optional") || tag == "-" || tag == "unknown"
		if strings.Contains(tag, "with=TTC") && !v.FieldByName("TTC").IsNil() {
			continue // there is room for one extension
		}
		if !optional || rapid.Bool().Draw(t, f.Name) {
			draw(t, v.Field(i), tag)
		}
	}
}

// loosen re-encodes with indefinite and padded lengths, and constructed OCTET STRINGs.
func loosen(t *rapid.T, b []byte) (out []byte) {
	for r := ber.NewReader(b); r.More(); {
		e, err := r.Next()
		same(t, err, nil)
		if e.Tag == ber.OctetString && len(e.Content) > 0 {
			e.Constructed, e.Content = true, ber.AppendBytes(ber.AppendBytes(nil, e.Tag, e.Content[:1]), e.Tag, e.Content[1:])
		} else if e.Constructed && string(e.Content) != "\x05\x00" { // an extension's value is kept as it comes
			e.Content = loosen(t, e.Content)
		}
		header := ber.AppendHeader(nil, e.Tag, e.Constructed, 0)
		out = append(out, header[:len(header)-1]...)
		if e.Constructed && rapid.Bool().Draw(t, "indefinite") {
			out = append(append(append(out, 0x80), e.Content...), 0, 0)
		} else {
			out = append(append(out, 0x82, byte(len(e.Content)>>8), byte(len(e.Content))), e.Content...)
		}
	}
	return out
}

func sameThroughJSON(t interface{ Fatalf(string, ...any) }, p *Profile, op Operation) {
	text, err := json.Marshal(op)
	same(t, err, nil)
	back, _ := p.New(op.Name())
	same(t, json.Unmarshal(text, back), nil)
	same(t, back, op)
}

func TestEveryOperationSurvivesBERAndJSON(t *testing.T) {
	for _, p := range Profiles() {
		for _, spec := range p.Operations {
			t.Run(spec.Name, rapid.MakeCheck(func(t *rapid.T) {
				op, _ := p.New(spec.Name)
				v := reflect.ValueOf(op).Elem()
				draw(t, v, "")
				sameThroughJSON(t, p, op)
				if f := v.FieldByName("Extensions"); f.IsValid() {
					same(t, CriticalExtension(op) != nil, f.Len() > 0)
				}
				b, err := p.Encode(op)
				if e := new(CodecError); errors.As(err, &e) && strings.Contains(e.Field, "Charging") && strings.Contains(e.Detail, "octets") {
					t.Skip("annex D allows more than fits the octet string")
				}
				same(t, err, nil)
				for _, input := range [][]byte{b, loosen(t, b)} {
					got, err := p.Decode(spec.Code, input)
					same(t, err, nil)
					same(t, got, op)
				}
			}))
		}
	}
}

func FuzzDecode(f *testing.F) {
	for _, v := range vectors(f) {
		f.Add(int8(v.code), v.octets)
	}
	f.Add(int8(TaskRefused), []byte{0x0a, 1, 2})
	f.Fuzz(func(t *testing.T, code int8, b []byte) {
		for _, p := range Profiles() {
			if e, err := p.DecodeError(ErrorCode(code), b); err == nil {
				again, _ := p.EncodeError(e)
				back, _ := p.DecodeError(e.Code, again)
				same(t, back, e)
			}
			op, err := p.Decode(OpCode(code), b)
			if op != nil && op.Summary() == "" {
				t.Fatal("no summary")
			}
			if err != nil {
				if e := new(CodecError); !errors.As(err, &e) || e.Offset > len(b) {
					t.Fatalf("bad error %#v", err)
				}
				continue
			}
			sameThroughJSON(t, p, op)
			strict := encode(t, p, op)
			back, err := p.Decode(op.Code(), strict)
			same(t, err, nil)
			same(t, back.Summary(), op.Summary())
			same(t, len(encode(t, p, back)), len(strict))
		}
	})
}

func FuzzJSON(f *testing.F) {
	for _, m := range meanings {
		text, _ := json.Marshal(m.op)
		f.Add(m.op.Name(), text)
	}
	f.Add("connect", []byte(`"+８１-3F"`))
	f.Fuzz(func(t *testing.T, name string, text []byte) {
		op, err := TTC.New(name)
		if err != nil || json.Unmarshal(text, op) != nil || op.Summary() == "" {
			return
		}
		if b, err := TTC.Encode(op); err == nil && b != nil {
			_, err := ber.Parse(b)
			same(t, err, nil)
		}
	})
}
