package inap

// Criticality says what a receiver does with an extension that it does not know.
//
//ber:enum
type Criticality int32

// The criticalities.
const (
	CriticalityIgnore Criticality = 0 // ignore
	CriticalityAbort  Criticality = 1 // abort
)

// Extensions are those extensions of an argument that this package does not know.
// TTC's own are in the argument's field TTC.
//
//ber:constructed extensions
type Extensions []Extension

// Extension is an ExtensionField (JT-Q1228-b part 4, 4.1).
type Extension struct {
	// Type is the local identifier. It is absent only when Global is set.
	Type *int64 `json:"type,omitzero" ber:"optional"`
	// Global is the dotted object identifier of an extension that has no local one.
	Global      string      `json:"global,omitzero" ber:"u6,optional,codec=objectID"`
	Criticality Criticality `json:"criticality" ber:"default"`
	// Value is the BER encoding of the extension's value.
	Value Octets `json:"value" ber:"1,open"`
}

// InitialDPExtension is TTC's extension -2 (JT-Q1228-b part 4, 4.5). Its octet strings are JT-Q763 parameters.
type InitialDPExtension struct {
	Criticality                Criticality `json:"criticality,omitzero" ber:"-"`
	ContractorNumber           *Number     `json:"ttcContractorNumber,omitzero" ber:"0,optional,codec=contractorNumber,size=2..10"`
	ChargeAreaInformation      Octets      `json:"ttcChargeAreaInformation,omitzero" ber:"1,optional,size=1..12"`
	CalledINNumber             *Number     `json:"ttcCalledINNumber,omitzero" ber:"2,optional,codec=calledINNumber,size=3..15"`
	CarrierInformationTransfer Octets      `json:"ttcCarrierInformationTransfer,omitzero" ber:"3,optional,size=1..97"`
	AdditionalPartysCategory   Octets      `json:"ttcAdditionalPartysCategory,omitzero" ber:"4,optional,size=2..16"`
	SSPChargeAreaInformation   Octets      `json:"ttcSSPChargeAreaInformation,omitzero" ber:"5,optional,size=1..12"`
	Unknown                    []Element   `json:"unknown,omitzero" ber:"unknown"`
}

// ConnectExtension is TTC's extension -1.
type ConnectExtension struct {
	Criticality                  Criticality `json:"criticality,omitzero" ber:"-"`
	AdditionalCallingPartyNumber *Number     `json:"additionalCallingPartyNumber,omitzero" ber:"0,optional,codec=genericNumber,size=2..13"`
	CarrierInformation           Octets      `json:"ttcCarrierInformation,omitzero" ber:"1/0,optional,size=1..97"`
	CauseOfNoID                  Octets      `json:"ttcCauseOfNoID,omitzero" ber:"2,optional,size=1"`
	Unknown                      []Element   `json:"unknown,omitzero" ber:"unknown"`
}

// ETCExtension is TTC's extension -3, of [EstablishTemporaryConnection].
type ETCExtension struct {
	Criticality        Criticality `json:"criticality,omitzero" ber:"-"`
	CarrierInformation Octets      `json:"ttcCarrierInformation,omitzero" ber:"0/0,optional,size=1..97"`
	Unknown            []Element   `json:"unknown,omitzero" ber:"unknown"`
}

// CriticalExtension returns an unknown extension of op that may not be ignored, or nil.
// The receiver of one aborts the dialogue with [AbortUnrecognizedExtension].
func CriticalExtension(op Operation) *Extension {
	var list Extensions
	switch o := op.(type) {
	case interface{ extensions() Extensions }:
		list = o.extensions()
	case *InitiateTemporaryConnections:
		for i := range o.Connections {
			list = append(list, o.Connections[i].Extensions...)
		}
	}
	for i := range list {
		if list[i].Criticality != CriticalityIgnore {
			return &list[i]
		}
	}
	return nil
}
