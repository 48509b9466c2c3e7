package inap

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"
)

// Summary implements [Operation].
func (*ActivityTest) Summary() string { return "ActivityTest" }

// Summary implements [Operation].
func (*Continue) Summary() string { return "Continue" }

// Summary implements [Operation].
func (*DisconnectForwardConnection) Summary() string { return "DisconnectForwardConnection" }

// Summary implements [Operation].
func (o *Connect) Summary() string {
	return "Connect" + each(o.DestinationRoutingAddress, Number.String) + word("cut ", o.CutAndPaste) +
		party(o.LegToBeCreated, o.CallSegmentID)
}

// Summary implements [Operation].
func (o *DisconnectForwardConnectionWithArgument) Summary() string {
	return "DisconnectForwardConnectionWithArgument" + party(o.LegID, o.CallSegmentID)
}

// Summary implements [Operation].
func (o *EntityReleased) Summary() string {
	if f := o.BCSMFailure; f != nil {
		return "EntityReleased" + word("leg ", &f.LegID) + word("", f.Reason) + word("cause ", f.Cause)
	}
	f := o.CSFailure
	if f == nil {
		return "EntityReleased"
	}
	return "EntityReleased" + word("segment ", &f.CallSegmentID) + word("", f.Reason) + word("cause ", f.Cause)
}

// Summary implements [Operation].
func (o *EstablishTemporaryConnection) Summary() string {
	return "EstablishTemporaryConnection " + o.AssistingSSPIPRoutingAddress.String() + party(o.LegID, o.CallSegmentID)
}

// Summary implements [Operation].
func (o *EventNotificationCharging) Summary() string {
	return "EventNotificationCharging" + each(o.EventTypeCharging.Types(), ChargeEventType.String) + word("leg ", o.LegID)
}

// Summary implements [Operation].
func (o *EventReportBCSM) Summary() string {
	return "EventReportBCSM " + o.EventTypeBCSM.String() + word("leg ", o.LegID) + word("cause ", o.Cause()) +
		" (" + o.MiscCallInfo.MessageType.String() + ")"
}

// Summary implements [Operation]. It leaves out a calling number that is withheld.
func (o *InitialDP) Summary() string {
	called := cmp.Or(o.CalledPartyNumber, o.CalledPartyBCDNumber, o.DialledDigits)
	s := "InitialDP" + word("key ", o.ServiceKey) + word("called ", called)
	switch n := o.CallingPartyNumber; {
	case n == nil || n.Digits == "":
		return s
	case n.Presentation != PresentationAllowed:
		return s + " calling withheld"
	}
	return s + word("calling ", o.CallingPartyNumber)
}

// Summary implements [Operation].
func (o *InitiateTemporaryConnections) Summary() string {
	return "InitiateTemporaryConnections" + each(o.Connections, func(c ITCParameters) string {
		return fmt.Sprintf("segment %d to %v", c.NewCallSegment, c.AssistingSSPIPRoutingAddress)
	})
}

// Summary implements [Operation].
func (o *MergeCallSegments) Summary() string {
	return fmt.Sprintf("MergeCallSegments %d into %d", o.SourceCallSegment, max(o.TargetCallSegment, InitialCallSegment))
}

// Summary implements [Operation].
func (o *MoveLeg) Summary() string {
	return fmt.Sprintf("MoveLeg %v to segment %d", o.LegIDToMove, max(o.TargetCallSegment, InitialCallSegment))
}

// Summary implements [Operation].
func (o *ReleaseCall) Summary() string {
	s := "ReleaseCall"
	switch {
	case o.AssociatedCallSegment != nil:
		s += word("segment ", &o.AssociatedCallSegment.CallSegment)
	case o.AllCallSegments != nil:
		s += " all segments"
	}
	return s + " cause " + o.Cause().String()
}

// Summary implements [Operation].
func (o *RequestNotificationChargingEvent) Summary() string {
	var types []ChargeEventType
	for _, e := range o.ChargingEvents {
		types = append(types, e.EventTypeCharging.Types()...)
	}
	return "RequestNotificationChargingEvent" + each(types, ChargeEventType.String)
}

// Summary implements [Operation]. Each event has its leg and its mode: R for a request,
// N for a notification, "off" to disarm.
func (o *RequestReportBCSMEvent) Summary() string {
	return "RequestReportBCSMEvent" + each(o.BCSMEvents, func(e BCSMEvent) string {
		mode := e.MonitorMode.String()
		if e.MonitorMode.Known() {
			mode = [...]string{"R", "N", "off"}[e.MonitorMode]
		}
		if e.LegID != nil {
			mode = e.LegID.String() + "," + mode
		}
		return e.EventTypeBCSM.String() + "(" + mode + ")"
	})
}

// Summary implements [Operation].
func (o *SendChargingInformation) Summary() string {
	s := "SendChargingInformation leg " + o.PartyToCharge.String()
	if o.SCIBillingChargingCharacteristics.NoCharge() {
		s += " no charge"
	}
	return s
}

// Summary implements [Operation].
func (o *RestartNotification) Summary() string {
	return "RestartNotification" + each(o.RestartedNodeIDs, Octets.String)
}

// Summary implements [Operation].
func (o *RestartNotificationAcknowledgement) Summary() string {
	return "RestartNotificationAcknowledgement carrier " + string(o.CarrierCode)
}

// String returns the short form.
func (n Number) String() string {
	s := n.Digits
	if n.Nature == NatureInternational {
		s = "+" + s
	}
	if n.ST {
		s += "F"
	}
	return s
}

// String returns the cause value.
func (c Cause) String() string { return strconv.Itoa(int(c.Value)) }

// String returns the leg's number.
func (l LegID) String() string { return strconv.Itoa(int(l.Leg)) }

// word returns a space, a label and a value, or nothing if the value is absent.
func word[T any](label string, v *T) string {
	if v == nil {
		return ""
	}
	return " " + label + fmt.Sprint(*v)
}

// nonZero is word for a value that is absent when zero.
func nonZero[T comparable](label string, v T) string {
	if v == *new(T) {
		return ""
	}
	return word(label, &v)
}

// each returns a space and the items with commas between, or nothing if there are none.
func each[T any](items []T, text func(T) string) string {
	if len(items) == 0 {
		return ""
	}
	words := make([]string, len(items))
	for i, item := range items {
		words[i] = text(item)
	}
	return " " + strings.Join(words, ", ")
}
