package scf

import (
	"bytes"
	"context"
	"slices"
	"time"

	"github.com/inssp/inssp/inap"
	"github.com/inssp/inssp/internal/stack"
	"github.com/inssp/inssp/internal/yamlfile"
	"github.com/inssp/inssp/sccp"
	"github.com/inssp/inssp/tcap"
)

// Restart notification (JT-Q1228-b annex A).

type restartSection struct {
	yamlfile.Pos
	Acknowledge bool             `json:"acknowledge"`
	CarrierCode inap.CarrierCode `json:"carrier_code"`
	Notify      []stack.Address  `json:"notify"`

	peers []sccp.Peer // of Notify
}

func (r *restartSection) acknowledgement() inap.Operation {
	return &inap.RestartNotificationAcknowledgement{CarrierCode: r.CarrierCode}
}

func (r *restartSection) check(c *stack.Config) error {
	var errs yamlfile.Errors
	if _, err := inap.Restart.Encode(r.acknowledgement()); err != nil {
		errs.Add(r.Errorf("carrier_code", "carrier_code: %q is not valid; write four digits", r.CarrierCode))
	}
	for _, a := range r.Notify {
		peer, err := c.Peer(a)
		errs.Add(err)
		r.peers = append(r.peers, peer)
	}
	return errs.Err()
}

var (
	restartContext = contextOf(inap.Restart)
	restartSubject = subject{profile: inap.Restart}
)

// NotifyRestart forgets every dialogue with peer, and sends it one RestartNotification.
func (s *Server) NotifyRestart(peer sccp.Peer) {
	s.forget(func(p sccp.Peer) bool { return p == peer })
	s.sendAlone(peer, &inap.RestartNotification{RestartedNodeIDs: []inap.Octets{s.nodeID(s.stack.Local.Address)}})
}

// announce notifies a peer once it can be reached.
func (s *Server) announce(ctx context.Context, peer sccp.Peer) {
	if s.stack.Links.Wait(ctx, func() bool { return s.stack.Links.Reachable(peer.DPC) }) == nil {
		s.NotifyRestart(peer)
	}
}

func (s *Server) unidirectional(in tcap.Incoming) {
	s.observe(restartSubject, false, in.Unitdata)
	if pdu := in.Message.Dialogue; pdu != nil && pdu.Context != restartContext {
		return
	}
	for _, c := range in.Message.Components {
		op, err := decodeInvoke(inap.Restart, c)
		notification, ok := op.(*inap.RestartNotification)
		if c.Type != tcap.Invoke || err != nil || !ok || inap.CriticalExtension(op) != nil {
			continue
		}
		s.forget(func(p sccp.Peer) bool {
			own := s.nodeID(p.Address)
			return p == in.Peer || slices.ContainsFunc(notification.RestartedNodeIDs, func(id inap.Octets) bool { return bytes.Equal(id, own) })
		})
		if r := &s.config.file.Restart; r.Acknowledge {
			s.sendAlone(in.Peer, r.acknowledgement())
		}
		return
	}
}

// forget closes, without a message, the dialogues whose peer has restarted.
func (s *Server) forget(restarted func(sccp.Peer) bool) {
	for _, d := range s.open() {
		d.update(func(time.Time) error {
			if restarted(d.tc.Peer) {
				d.tc.Close()
			}
			return nil
		})
	}
}

// nodeID returns a as the contents of a calling party address, or nil if it cannot be one.
func (s *Server) nodeID(a sccp.Address) []byte {
	udt, err := sccp.Message{Type: sccp.UDT, Called: a, Calling: a, Data: []byte{0}}.Append(nil, s.config.file.Variant())
	if err != nil {
		return nil
	}
	const pointer = 3 // to the calling party address (Q.713, 4.10)
	field := udt[pointer+int(udt[pointer]):]
	// A point code and an SSN take four octets, one short of the least that annex A allows.
	id := make([]byte, max(field[0], 5))
	copy(id, field[1:1+int(field[0])])
	return id
}

func (s *Server) sendAlone(peer sccp.Peer, op inap.Operation) {
	argument, err := inap.Restart.Encode(op)
	if err != nil {
		s.log.Warn("cannot encode a restart operation", "error", err)
		return
	}
	s.sendMessage(restartSubject, peer, tcap.Message{
		Type:       tcap.Unidirectional,
		Dialogue:   &tcap.DialoguePDU{Type: tcap.AUDT, Context: restartContext},
		Components: []tcap.Component{{Type: tcap.Invoke, InvokeID: 1, Code: tcap.Code{Local: int32(op.Code())}, Parameter: argument}},
	})
}
