package ssf

// RequestReportBCSMEvent (17.98) and EventReportBCSM (17.55).

import (
	"math"
	"slices"
	"time"

	"github.com/inssp/inssp/bcsm"
	"github.com/inssp/inssp/cvs"
	"github.com/inssp/inssp/inap"
	"github.com/inssp/inssp/leg"
)

// requestReport arms all of the events or none.
func (s *step) requestReport(r *relationship, op *inap.RequestReportBCSMEvent) *refusal {
	if no := s.admit(r, op, r.principal()); no != nil {
		return no
	}
	armed := slices.Clone(r.Armed)
	for i := range op.BCSMEvents {
		event := &op.BCSMEvents[i]
		e, no := s.edp(r, event)
		switch {
		case no != nil:
			return no
		case event.MonitorMode == inap.Transparent:
			armed.Disarm(e.DP, e.Leg)
		case e.Request && !r.controls():
			return outOfSequence("part 2, table 2-4-5", "a relationship that only monitors cannot arm a request")
		default:
			armed.Arm(e)
		}
	}
	if r.closed && len(armed) > 0 {
		s.note(r, needsDialogue, "no report can follow an End")
	}
	r.Armed = armed
	if called := s.View.Leg(cvs.PassiveLeg); called != nil && !called.AnswerBy.IsZero() {
		s.timeAnswer(called)
	}
	s.settle()
	return nil
}

func checkMode(mode inap.MonitorMode) *refusal {
	if mode < inap.Interrupted || mode > inap.Transparent {
		return refuse(inap.ParameterOutOfRange, outOfRange, "there is no monitor mode "+mode.String())
	}
	return nil
}

// edp checks one event of a request and gives it its defaults (17.98.1).
func (s *step) edp(r *relationship, event *inap.BCSMEvent) (bcsm.EDP, *refusal) {
	e := bcsm.EDP{DP: bcsm.Point(event.EventTypeBCSM), Request: event.MonitorMode == inap.Interrupted}
	if no := checkMode(event.MonitorMode); no != nil {
		return e, no
	}
	switch {
	case event.EventTypeBCSM == inap.OrigAttemptAuthorized || event.EventTypeBCSM == inap.AnalysedInformation:
		return e, refuse(inap.UnexpectedDataValue, badValue, e.DP.String()+" is a trigger, and cannot be armed as an event")
	case inap.EventTypeBCSM(e.DP) != event.EventTypeBCSM || !slices.Contains(r.rules().armable, e.DP):
		return e, refuse(inap.ParameterOutOfRange, outOfRange, "the profile has no event type "+event.EventTypeBCSM.String())
	}

	usual := cvs.PassiveLeg
	if e.DP == bcsm.OAbandon || e.DP == bcsm.ODisconnect {
		usual = cvs.ControllingLeg
	}
	if e.DP == bcsm.ODisconnect && event.LegID == nil {
		s.note(r, noDisconnectLeg, "O_Disconnect should name its leg; leg 1 is assumed")
	}
	l, cs, no := s.named(r, event.LegID, usual)
	switch {
	case no != nil:
		return e, no
	case cs == nil:
		return e, refuse(inap.UnknownLegID, unknownLeg, "the leg's segment has been let go")
	case e.DP != bcsm.ODisconnect && l.ID != usual:
		return e, refuse(inap.UnexpectedDataValue, badValue, e.DP.String()+" cannot happen on that leg")
	}
	e.Leg = l.ID

	if c := event.DPSpecificCriteria; c != nil && c.ApplicationTimer != nil {
		if e.DP != bcsm.ONoAnswer {
			return e, s.tolerate(r, refuse(inap.UnexpectedParameter, badParameter, "only O_No_Answer has an application timer"))
		}
		e.Timer = time.Duration(*c.ApplicationTimer) * time.Second
		if limit := s.config.noAnswer(); e.Timer >= limit {
			s.note(r, longTimer, "the application timer must be shorter than the network's "+limit.String())
		}
	}
	return e, nil
}

func (s *step) eventReport(dp bcsm.Point, l *cvs.Leg, cause leg.Cause, request bool) *inap.EventReportBCSM {
	op := &inap.EventReportBCSM{
		EventTypeBCSM: inap.EventTypeBCSM(dp),
		LegID:         &inap.LegID{Side: inap.Receiving, Leg: l.ID},
	}
	if !request {
		op.MiscCallInfo.MessageType = inap.Notification
	}
	switch c := signalledCause(cause); dp {
	case bcsm.OCalledPartyBusy:
		op.EventSpecificInformationBCSM = &inap.EventSpecificInformationBCSM{OCalledPartyBusy: &inap.BusyInfo{BusyCause: c}}
	case bcsm.OAbandon:
		op.EventSpecificInformationBCSM = &inap.EventSpecificInformationBCSM{OAbandon: &inap.AbandonInfo{AbandonCause: c}}
	case bcsm.ODisconnect:
		tenths := min(max(s.now.Sub(s.Record.Answered)/(100*time.Millisecond), 0), math.MaxInt32)
		op.EventSpecificInformationBCSM = &inap.EventSpecificInformationBCSM{
			ODisconnect: &inap.DisconnectInfo{ReleaseCause: c, ConnectTime: new(int32(tenths))},
		}
	}
	return op
}
