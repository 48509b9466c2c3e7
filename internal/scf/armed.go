package scf

import (
	"slices"

	"github.com/inssp/inssp/inap"
)

// armed is the reports that the SSF still owes. It decides whether a script
// that has run out ends its dialogue or keeps it open.
type armed struct {
	events   []armedEvent
	charging bool
}

type armedEvent struct {
	event inap.EventTypeBCSM
	leg   uint8 // 0 if none was named
}

const callerLeg = 1

func legOf(id *inap.LegID) uint8 {
	if id == nil {
		return 0
	}
	return id.Leg
}

func (a *armed) any() bool { return len(a.events) > 0 || a.charging }

func (a *armed) disarm(match func(armedEvent) bool) { a.events = slices.DeleteFunc(a.events, match) }

func (a *armed) sent(op inap.Operation) {
	switch op := op.(type) {
	case *inap.RequestReportBCSMEvent:
		for _, e := range op.BCSMEvents {
			this := armedEvent{e.EventTypeBCSM, legOf(e.LegID)}
			a.disarm(func(old armedEvent) bool {
				return old.event == this.event && (old.leg == this.leg || old.leg == 0 || this.leg == 0)
			})
			if e.MonitorMode != inap.Transparent {
				a.events = append(a.events, this)
			}
		}
	case *inap.RequestNotificationChargingEvent:
		a.charging = slices.ContainsFunc(op.ChargingEvents, func(e inap.ChargingEvent) bool { return e.MonitorMode != inap.Transparent })
	case *inap.ReleaseCall:
		if op.AssociatedCallSegment == nil {
			*a = armed{}
		}
	}
}

// received applies the implicit disarming of JT-Q1228-b part 2, 4.2.5.
func (a *armed) received(op inap.Operation) {
	if _, ok := op.(*inap.EventNotificationCharging); ok {
		a.charging = false
	}
	report, ok := op.(*inap.EventReportBCSM)
	if !ok {
		return
	}
	switch event := report.EventTypeBCSM; event {
	case inap.OAnswer:
		a.disarm(func(e armedEvent) bool { return e.event != inap.ODisconnect })
	case inap.OCalledPartyBusy, inap.ONoAnswer, inap.ODisconnect, inap.OAbandon:
		if report.MiscCallInfo.MessageType == inap.Notification || event == inap.OAbandon || legOf(report.LegID) == callerLeg {
			*a = armed{}
		}
		// The called party is gone, and the caller waits for instructions.
		a.disarm(func(e armedEvent) bool { return e.event != inap.OAbandon && e.leg != callerLeg })
	default:
		a.disarm(func(e armedEvent) bool { return e.event == event })
	}
}

// lastReport reports whether op tells of the end of the call, which the SSF
// wants acknowledged (JT-Q1228-b part 4, 11.5.1.3).
func lastReport(op inap.Operation) bool {
	report, ok := op.(*inap.EventReportBCSM)
	return ok && report.MiscCallInfo.MessageType == inap.Notification &&
		(report.EventTypeBCSM == inap.ODisconnect || report.EventTypeBCSM == inap.OAbandon)
}
