package ssf

import (
	"github.com/inssp/inssp/bcsm"
	"github.com/inssp/inssp/inap"
	"github.com/inssp/inssp/leg"
)

// What an interworking unit assumes of a call from SIP (ITU-T Q.1912.5, 6.1.3).
var (
	// Interworking encountered, ISUP not required all the way, non-ISDN access.
	sipCallIndicators = inap.Octets{0x48, 0x00}
	audio3100Hz       = uint8(3)
)

// initialDP gives the SCF the elements that part 2, table 2-12-1 lists for the
// trigger, leaving out any that does not fit. It returns nil if the called number
// does not.
func (s *step) initialDP(r *relationship) *inap.InitialDP {
	scf, forward := s.scf(r), &s.Setup.Forward
	assignment := inap.OfficeBased
	if r.Cause.PerLine {
		assignment = inap.IndividualLine
	}
	op := &inap.InitialDP{
		ServiceKey:             new(r.Cause.ServiceKey),
		CallingPartyNumber:     scf.callingNumber(s.Setup.Calling),
		CallingPartysCategory:  new(inap.CategoryOrdinary),
		CallingPartySubaddress: sized(forward.CallingSubaddress, 1, 21),
		MiscCallInfo:           &inap.MiscCallInfo{MessageType: inap.Request, DPAssignment: &assignment},
		EventTypeBCSM:          new(inap.EventTypeBCSM(r.Cause.DP)),
		GenericNumbers:         scf.genericNumbers(forward.GenericNumbers, s.Setup.Calling.Withheld),
	}
	if forward.Category != nil {
		op.CallingPartysCategory = new(inap.Category(*forward.Category))
	}
	if t := forward.TerminalType; t != nil && inap.TerminalType(*t) <= inap.TerminalISDN {
		op.TerminalType = new(inap.TerminalType(*t))
	}
	if r.Cause.DP == bcsm.OrigAttemptAuthorized {
		return op
	}

	if op.CalledPartyNumber = scf.signalled(s.Setup.Called, maxCalledDigits); op.CalledPartyNumber == nil {
		return nil
	}
	// The digits as they were dialled, so no number rule applies.
	op.DialledDigits = new(SCF).signalled(s.Record.Dialled, maxCalledDigits)
	if op.ForwardCallIndicators = sized(forward.CallIndicators, 2, 2); op.ForwardCallIndicators == nil {
		op.ForwardCallIndicators = sipCallIndicators
	}
	op.BearerCapability = &inap.BearerCapability{BearerCap: sized(forward.BearerCapability, 2, 10)}
	if op.BearerCapability.BearerCap == nil {
		op.BearerCapability.TMR = &audio3100Hz
	}
	e := inap.InitialDPExtension{
		ContractorNumber:           scf.signalled(forward.ContractorNumber, maxContractorDigits),
		ChargeAreaInformation:      sized(forward.ChargeArea, 1, 12),
		CalledINNumber:             scf.party(forward.CalledINNumber, maxCalledDigits),
		CarrierInformationTransfer: sized(forward.Carrier, 1, 97),
		AdditionalPartysCategory:   sized(forward.AdditionalCategory, 2, 16),
		SSPChargeAreaInformation:   sized(s.config.ChargeArea, 1, 12),
	}
	if e.ContractorNumber != nil || e.ChargeAreaInformation != nil || e.CalledINNumber != nil ||
		e.CarrierInformationTransfer != nil || e.AdditionalPartysCategory != nil || e.SSPChargeAreaInformation != nil {
		op.TTC = new(e)
	}
	return op
}

// sized returns b if its size is within bounds, and otherwise nil.
func sized(b []byte, least, most int) inap.Octets {
	if len(b) < least || len(b) > most {
		return nil
	}
	return b
}

func (s *SCF) callingNumber(p leg.Party) *inap.Number {
	n := s.party(p, maxCallingDigits)
	switch {
	case n != nil:
		n.Screening = inap.ScreeningNetwork
	case p.Withheld:
		n = &inap.Number{Presentation: inap.PresentationRestricted, Screening: inap.ScreeningNetwork}
	}
	return n
}

func (s *SCF) genericNumbers(numbers []leg.GenericNumber, withheld bool) (out []inap.Number) {
	for _, g := range numbers {
		g.Withheld = g.Withheld || withheld && inap.Qualifier(g.Qualifier) == inap.QualifierAdditionalCalling
		if n := s.party(g.Party, maxCallingDigits); n != nil && len(out) < maxGenericNumbers {
			n.Qualifier = inap.Qualifier(g.Qualifier)
			out = append(out, *n)
		}
	}
	return out
}
