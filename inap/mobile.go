package inap

// What a mobile switch says of a subscriber (3GPP TS 29.002, 17.7).

// IMSI is the digits of an international mobile subscriber identity.
//
//ber:octets imsi
type IMSI string

// SubscriberState says whether a mobile can be reached. Exactly one field is set.
// The short form is the name of a field, or a [NotReachableReason].
//
//ber:choice
type SubscriberState struct {
	AssumedIdle        bool                `json:"assumedIdle,omitzero" ber:"0,null"`
	CamelBusy          bool                `json:"camelBusy,omitzero" ber:"1,null"`
	NetDetNotReachable *NotReachableReason `json:"netDetNotReachable,omitzero" ber:"required"`
	NotProvidedFromVLR bool                `json:"notProvidedFromVLR,omitzero" ber:"2,null"`
	Unknown            []Element           `json:"unknown,omitzero" ber:"unknown"`
}

// NotReachableReason is why a mobile cannot be reached.
//
//ber:enum
type NotReachableReason int32

// The reasons why a mobile cannot be reached.
const (
	MSPurged       NotReachableReason = 0 // msPurged
	IMSIDetached   NotReachableReason = 1 // imsiDetached
	RestrictedArea NotReachableReason = 2 // restrictedArea
	NotRegistered  NotReachableReason = 3 // notRegistered
)

// LocationInformation says where a mobile is.
type LocationInformation struct {
	Age                     *int32    `json:"ageOfLocationInformation,omitzero" ber:"optional,range=0..32767"` // minutes
	GeographicalInformation Octets    `json:"geographicalInformation,omitzero" ber:"0,optional,size=8"`
	VLRNumber               *Number   `json:"vlr-number,omitzero" ber:"1,optional,codec=addressString,size=1..9"`
	LocationNumber          *Number   `json:"locationNumber,omitzero" ber:"2,optional,codec=locationNumber,size=2..10"`
	Cell                    *Cell     `json:"cellIdOrLAI,omitzero" ber:"3,optional"`
	Unknown                 []Element `json:"unknown,omitzero" ber:"unknown"`
}

// Cell is a cell, or without CI a location area. The short form is "MCC-MNC-LAC-CI", in decimal.
//
//ber:constructed cell
type Cell struct {
	MCC string  `json:"mcc"` // three digits
	MNC string  `json:"mnc"` // two or three
	LAC uint16  `json:"lac"`
	CI  *uint16 `json:"ci,omitzero"`
}

// BasicServiceCode is the kind of a mobile call. Exactly one field is set.
// The short form "telephony" is teleservice 11.
//
//ber:choice
type BasicServiceCode struct {
	BearerService Octets    `json:"ext-BearerService,omitzero" ber:"2,size=1..5"`
	Teleservice   Octets    `json:"ext-Teleservice,omitzero" ber:"3,size=1..5"`
	Unknown       []Element `json:"unknown,omitzero" ber:"unknown"`
}
