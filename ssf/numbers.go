package ssf

import (
	"slices"
	"strings"

	"github.com/inssp/inssp/inap"
	"github.com/inssp/inssp/leg"
)

// NumberRule pairs a dialling prefix with a nature of address. Towards the SCF,
// the longest matching prefix is taken off and gives the nature. From the SCF,
// the first rule with the number's nature puts its prefix on.
type NumberRule struct {
	Prefix string
	Nature inap.Nature
}

// The most digits that fit each parameter (4.1).
const (
	maxCalledDigits     = 26
	maxCallingDigits    = 20
	maxContractorDigits = 16
)

// maxReservedDigits bounds an address in InitiateTemporaryConnections (17.133.1.1).
const maxReservedDigits = 19

// maxMobileDigits is what the shorter numbers of CAP hold.
const maxMobileDigits = 16

const maxGenericNumbers = 3

const (
	decimal = "0123456789"
	keypad  = decimal + "*#"
)

func only(s, allowed string) bool { return s != "" && strings.Trim(s, allowed) == "" }

// signalled returns a dialled number as the SCF is to see it, or nil if it is
// not a number of at most limit digits.
func (s *SCF) signalled(dialled string, limit int) *inap.Number {
	// ISUP has no digit for "+", so it needs no rule.
	best := NumberRule{Nature: inap.NatureUnknown}
	if strings.HasPrefix(dialled, "+") {
		best = NumberRule{"+", inap.NatureInternational}
	}
	for _, r := range s.Numbers {
		if len(r.Prefix) >= len(best.Prefix) && len(r.Prefix) < len(dialled) && strings.HasPrefix(dialled, r.Prefix) {
			best = r
		}
	}
	digits := dialled[len(best.Prefix):]
	if !only(digits, keypad) || len(digits) > limit {
		return nil
	}
	return &inap.Number{Digits: digits, Nature: best.Nature, Plan: inap.PlanISDN}
}

// party is signalled for a number that has a presentation indicator.
func (s *SCF) party(p leg.Party, limit int) *inap.Number {
	n := s.signalled(p.Number, limit)
	if n != nil && p.Withheld {
		n.Presentation = inap.PresentationRestricted
	}
	return n
}

// dialled returns a number from the SCF as the switch writes it. Nothing but
// decimal digits gets through.
func (s *SCF) dialled(n *inap.Number) (string, bool) {
	if !only(n.Digits, decimal) {
		return "", false
	}
	for _, r := range s.Numbers {
		if r.Nature == n.Nature {
			return r.Prefix + n.Digits, true
		}
	}
	return n.Digits, true
}

// destination is dialled for a number that is to be called.
func (s *SCF) destination(n *inap.Number) (string, *refusal) {
	number, ok := s.dialled(n)
	if !ok {
		return "", refuse(inap.UnexpectedDataValue, notDigits, "the destination is empty or has a signal other than 0-9")
	}
	if !s.mayCall(number) {
		return "", refuse(inap.UnexpectedDataValue, barredDestination, "the destination has none of the prefixes allowed to this SCF")
	}
	return number, nil
}

func (s *SCF) mayCall(number string) bool {
	return len(s.Destinations) == 0 || slices.ContainsFunc(s.Destinations, func(p string) bool { return strings.HasPrefix(number, p) })
}
