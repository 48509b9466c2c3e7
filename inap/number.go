package inap

// Number is an ISUP number of any format (Q.763). The field that holds it decides the format,
// and an indicator for which that format has no place is not sent. It also stands for GSM's
// address strings, where a type of number with no like in ISUP is nature 112 plus its code,
// and such a plan is 16 plus its code.
//
// The short form is the digits, with "+" before an international number and "F" after them for ST.
type Number struct {
	// Digits are 0-9, "*" and "#" for codes 11 and 12, and A, D, E and F for the other codes.
	Digits string `json:"digits"`
	// ST says that the end-of-pulsing signal follows the digits.
	ST     bool          `json:"st,omitzero"`
	Nature Nature        `json:"nature,omitzero"`
	Plan   NumberingPlan `json:"plan,omitzero"`
	// INN forbids routing to an internal network number (called party number).
	INN bool `json:"inn,omitzero"`
	// Incomplete is the number incomplete indicator (calling party and generic numbers).
	Incomplete bool `json:"incomplete,omitzero"`
	// Presentation belongs to calling party, generic, location, original called, redirecting and called IN numbers.
	Presentation Presentation `json:"presentation,omitzero"`
	// Screening belongs to calling party and generic numbers.
	Screening Screening `json:"screening,omitzero"`
	// Qualifier says what a generic number is.
	Qualifier Qualifier `json:"qualifier,omitzero"`
	// Spare keeps, in place, those bits of the numbering plan's octet that the format leaves unused.
	Spare uint8 `json:"spare,omitzero"`
}

// Nature is the nature of address indicator. Unset, it is sent as [NatureUnknown].
//
//ber:enum
type Nature uint8

// The natures of address. NatureSpare stands for the code 0, which the zero value cannot.
const (
	NatureSubscriber      Nature = 1   // subscriber
	NatureUnknown         Nature = 2   // unknown
	NatureNational        Nature = 3   // national
	NatureInternational   Nature = 4   // international
	NatureNetworkSpecific Nature = 126 // networkSpecific
	NatureSpare           Nature = 128 // spare, 0
)

// NumberingPlan is the numbering plan indicator. Unset, it is sent as [PlanISDN].
//
//ber:enum
type NumberingPlan uint8

// The numbering plans. PlanUnknown stands for the code 0, which the zero value cannot.
const (
	PlanISDN    NumberingPlan = 1 // isdn
	PlanData    NumberingPlan = 3 // data
	PlanTelex   NumberingPlan = 4 // telex
	PlanPrivate NumberingPlan = 5 // private
	PlanUnknown NumberingPlan = 8 // unknown, 0
)

// Presentation is the address presentation restricted indicator.
//
//ber:enum
type Presentation uint8

// The presentation indicators.
const (
	PresentationAllowed      Presentation = 0 // allowed
	PresentationRestricted   Presentation = 1 // restricted
	PresentationNotAvailable Presentation = 2 // notAvailable
)

// Screening is the screening indicator.
//
//ber:enum
type Screening uint8

// The screening indicators.
const (
	ScreeningNotVerified Screening = 0 // userProvidedNotVerified
	ScreeningPassed      Screening = 1 // userProvidedVerifiedAndPassed
	ScreeningFailed      Screening = 2 // userProvidedVerifiedAndFailed
	ScreeningNetwork     Screening = 3 // networkProvided
)

// Qualifier is the number qualifier indicator of a generic number (Q.763, 3.26).
//
//ber:enum
type Qualifier uint8

// The common qualifiers.
const (
	QualifierAdditionalCalled    Qualifier = 1 // additionalCalledNumber
	QualifierAdditionalConnected Qualifier = 5 // additionalConnectedNumber
	QualifierAdditionalCalling   Qualifier = 6 // additionalCallingPartyNumber
)

// GenericDigits is the generic digits parameter (Q.763, 3.24). The short form is the digits.
//
//ber:octets genericDigits
type GenericDigits struct {
	// Digits are the contents in the BCD scheme, written as in a [Number].
	Digits string `json:"digits,omitzero"`
	// Octets are the contents in any other scheme.
	Octets Octets      `json:"octets,omitzero"`
	Scheme DigitScheme `json:"scheme,omitzero"`
	// Type is the type of digits, 0 to 31, which INAP leaves to the operator.
	Type uint8 `json:"type,omitzero"`
}

// DigitScheme is the encoding scheme of [GenericDigits].
//
//ber:enum
type DigitScheme uint8

// The encoding schemes. The number of digits decides between BCD even and BCD odd.
const (
	SchemeBCD    DigitScheme = 0 // bcd
	SchemeIA5    DigitScheme = 2 // ia5
	SchemeBinary DigitScheme = 3 // binary
)

// CarrierCode is the four digits that identify a Japanese carrier.
//
//ber:octets carrierCode
type CarrierCode string
