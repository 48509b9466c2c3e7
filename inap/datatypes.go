package inap

// The common data types of JT-Q1228-b part 4, 4.1.

// CallSegmentID numbers a call segment within a call.
type CallSegmentID int32

// InitialCallSegment is the segment in which the trigger was met.
const InitialCallSegment CallSegmentID = 1

// LegID names a party. The SCF sends the Sending form and the SSF the Receiving form.
// The short form is the number alone, which is a Sending id.
//
//ber:constructed legID
type LegID struct {
	Side Side  `json:"side"`
	Leg  uint8 `json:"leg"` // 1 is the caller and 2 the called party
}

// BCSMEvent is a detection point, and how to watch it.
type BCSMEvent struct {
	EventTypeBCSM      EventTypeBCSM       `json:"eventTypeBCSM" ber:"0"`
	MonitorMode        MonitorMode         `json:"monitorMode" ber:"1"`
	LegID              *LegID              `json:"legID,omitzero" ber:"2,optional"`
	DPSpecificCriteria *DPSpecificCriteria `json:"dpSpecificCriteria,omitzero" ber:"30,optional"`
	Unknown            []Element           `json:"unknown,omitzero" ber:"unknown"`
}

// DPSpecificCriteria qualifies a [BCSMEvent]. Exactly one field is set.
//
//ber:choice
type DPSpecificCriteria struct {
	// ApplicationTimer is the no-answer time in seconds.
	ApplicationTimer *int32    `json:"applicationTimer,omitzero" ber:"1,range=0..2047"`
	Unknown          []Element `json:"unknown,omitzero" ber:"unknown"`
}

// MiscCallInfo says whether a report waits for instructions. The zero value is a request.
type MiscCallInfo struct {
	MessageType  MessageType   `json:"messageType" ber:"0"`
	DPAssignment *DPAssignment `json:"dpAssignment,omitzero" ber:"1,optional"`
	Unknown      []Element     `json:"unknown,omitzero" ber:"unknown"`
}

// BearerCapability is the kind of connection that the caller asked for. Exactly one field is set.
//
//ber:choice
type BearerCapability struct {
	// BearerCap is the user service information of Q.763, 3.57.
	BearerCap Octets `json:"bearerCap,omitzero" ber:"0,size=2..10"`
	// TMR is the transmission medium requirement of Q.763, 3.54: 0 is speech, 3 is 3.1 kHz audio.
	TMR     *uint8    `json:"tmr,omitzero" ber:"1,octet"`
	Unknown []Element `json:"unknown,omitzero" ber:"unknown"`
}

// EventSpecificInformationBCSM is the detail of a reported event. Exactly one field is set.
//
//ber:choice
type EventSpecificInformationBCSM struct {
	OCalledPartyBusy *BusyInfo       `json:"oCalledPartyBusySpecificInfo,omitzero" ber:"3"`
	ONoAnswer        *NoAnswerInfo   `json:"oNoAnswerSpecificInfo,omitzero" ber:"4"`
	OAnswer          *AnswerInfo     `json:"oAnswerSpecificInfo,omitzero" ber:"5"`
	ODisconnect      *DisconnectInfo `json:"oDisconnectSpecificInfo,omitzero" ber:"7"`
	OAbandon         *AbandonInfo    `json:"oAbandon,omitzero" ber:"21"`
	Unknown          []Element       `json:"unknown,omitzero" ber:"unknown"`
}

// BusyInfo is the detail of a busy event.
type BusyInfo struct {
	BusyCause *Cause    `json:"busyCause,omitzero" ber:"0,optional,size=2..30"`
	Unknown   []Element `json:"unknown,omitzero" ber:"unknown"`
}

// NoAnswerInfo is the detail of a no-answer event.
type NoAnswerInfo struct {
	Unknown []Element `json:"unknown,omitzero" ber:"unknown"`
}

// AnswerInfo is the detail of an answer event.
type AnswerInfo struct {
	Unknown []Element `json:"unknown,omitzero" ber:"unknown"`
}

// DisconnectInfo is the detail of a disconnect event.
type DisconnectInfo struct {
	ReleaseCause *Cause `json:"releaseCause,omitzero" ber:"0,optional,size=2..30"`
	// ConnectTime runs from the answer, in units of 100 ms.
	ConnectTime *int32    `json:"connectTime,omitzero" ber:"1,optional,range=0..2147483647"`
	Unknown     []Element `json:"unknown,omitzero" ber:"unknown"`
}

// AbandonInfo is the detail of an abandon event.
type AbandonInfo struct {
	AbandonCause *Cause    `json:"abandonCause,omitzero" ber:"0,optional,size=2..30"`
	Unknown      []Element `json:"unknown,omitzero" ber:"unknown"`
}

// ServiceInteractionIndicators is ServiceInteractionIndicatorsTwo: what the network's own
// services may do with a routed call.
type ServiceInteractionIndicators struct {
	AllowCdINNoPresentationInd *bool `json:"allowCdINNoPresentationInd,omitzero" ber:"7,optional"`
	// CalledINNumberOverriding counts as true when absent.
	CalledINNumberOverriding    *bool                     `json:"calledINNumberOverriding,omitzero" ber:"11,optional"`
	RedirectServiceTreatmentInd *RedirectServiceTreatment `json:"redirectServiceTreatmentInd,omitzero" ber:"12,optional"`
	Unknown                     []Element                 `json:"unknown,omitzero" ber:"unknown"`
}

// RedirectServiceTreatment allows, by its presence, pivot routing or redirection.
type RedirectServiceTreatment struct {
	RedirectReason *uint8    `json:"redirectReason,omitzero" ber:"0,optional,octet"`
	Unknown        []Element `json:"unknown,omitzero" ber:"unknown"`
}

// CSFailure names a lost call segment, and why it was lost.
type CSFailure struct {
	CallSegmentID CallSegmentID  `json:"callSegmentID" ber:"0,range=1..4"`
	Reason        *ReleaseReason `json:"reason,omitzero" ber:"1,optional,octet"`
	Cause         *Cause         `json:"cause,omitzero" ber:"2,optional,size=2..30"`
	Unknown       []Element      `json:"unknown,omitzero" ber:"unknown"`
}

// AssociatedCallSegment is the form of [ReleaseCall] for one segment other than the first.
type AssociatedCallSegment struct {
	CallSegment  CallSegmentID `json:"callSegment" ber:"0,range=2..4"`
	ReleaseCause *Cause        `json:"releaseCause,omitzero" ber:"1,optional,size=2..30"`
	Unknown      []Element     `json:"unknown,omitzero" ber:"unknown"`
}

// AllCallSegments is the form of [ReleaseCall] for every segment.
type AllCallSegments struct {
	ReleaseCause *Cause    `json:"releaseCause,omitzero" ber:"0,optional,size=2..30"`
	Unknown      []Element `json:"unknown,omitzero" ber:"unknown"`
}

// ITCParameters is one connection of [InitiateTemporaryConnections].
type ITCParameters struct {
	NewCallSegment               CallSegmentID  `json:"newCallSegment" ber:"0,range=1..4"`
	AssistingSSPIPRoutingAddress Number         `json:"assistingSSPIPRoutingAddress" ber:"1,codec=genericNumber,size=2..16"`
	CorrelationID                *GenericDigits `json:"correlationID,omitzero" ber:"2,optional,size=2..13"`
	ScfID                        Octets         `json:"scfID,omitzero" ber:"3,optional,size=1..20"`
	// ReleaseCondition is the segment whose end releases this one. 0 is sent as 1.
	ReleaseCondition      CallSegmentID `json:"releaseCondition,omitzero" ber:"4/0,default=1,range=1..4"`
	Extensions            Extensions    `json:"extensions,omitzero" ber:"5,optional,count=1"`
	TTCCarrierInformation Octets        `json:"ttcCarrierInformation,omitzero" ber:"6/0,optional,size=1..97"`
	Unknown               []Element     `json:"unknown,omitzero" ber:"unknown"`
}
