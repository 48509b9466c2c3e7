package ari

import (
	"context"
	"errors"
	"net/http"
	"slices"
	"strconv"
	"strings"

	"github.com/inssp/inssp/leg"
)

const (
	// maxDepth is how many held legs in a row may lead back to the application.
	maxDepth = 8
	// backwardArg, as a dialled channel's Stasis argument, records Dial.Backward.
	backwardArg = "backward"
	// undialled is a new channel's connected name. Dialling replaces it with the
	// caller's, which is the only trace that dialling leaves at once.
	undialled = "(not dialled)"
)

var errDisconnected = errors.New("no leg can be dialled while the event socket is down")

// outgoing is a leg that has been created and is yet to be dialled.
type outgoing struct {
	*party
	identity settings
	// alone: it has been given its identity, and takes nothing from the caller.
	alone bool
}

func (ch *channel) progress() progress {
	if ch.Connected.Name == undialled {
		return toDial
	}
	return dialSeen
}

// create makes a leg's channel. It returns no party if there is nothing to dial.
func (s *Switch) create(ctx context.Context, c *call, d leg.Dial) (outgoing, error) {
	p, caller := c.legs[d.Leg], c.legs[leg.Caller]
	switch {
	case d.Leg <= leg.Caller, p == nil && c.dialled[d.Leg], p != nil && p.progress >= dialSent:
		return outgoing{}, nil
	case !s.connected:
		return outgoing{}, errDisconnected
	case p == nil:
		p = c.add(d.Leg)
		p.backward = d.Backward
	}
	switch {
	case caller == nil:
		return outgoing{}, s.abandon(ctx, c, p, leg.NormalClearing)
	case !dialable(d.Setup.Called):
		s.released(c, p, leg.InvalidNumber)
		return outgoing{}, nil
	case depth(c.id) >= maxDepth:
		s.log.Warn("held legs keep leading back to the application; the last was refused", "call", c.id)
		s.released(c, p, leg.RoutingError)
		return outgoing{}, nil
	}

	if err := s.readHops(ctx, c); err != nil {
		return outgoing{}, err
	} else if c.hops == "0" {
		s.released(c, p, leg.RoutingError)
		return outgoing{}, nil
	}

	out := outgoing{party: p, identity: identity(d.Setup)}
	if s.features.recent && !s.dials("PJSIP") {
		// On the caller, so as not to hide such headers of the dialplan's.
		out.identity = append(out.identity, inheritable(maxForwards, c.nextHops())...)
	}
	if p.progress == toCreate {
		vars, err := s.initial(ctx, c, caller, d.Setup, &out)
		if gone(err) {
			return outgoing{}, s.abandon(ctx, c, p, leg.NormalClearing)
		} else if err != nil {
			return outgoing{}, err
		}
		if err := s.allocate(ctx, c, p, d, vars); err != nil {
			return outgoing{}, err
		}
	}
	// Until its StasisStart, which may come before the reply or after, a
	// channel refuses commands.
	return out, s.await(ctx, c, requestTimeout, func() bool { return p.started || !c.has(p) })
}

// Asterisk counts hops within itself, but starts the SIP header afresh unless
// it is given one.
const maxForwards = "Max-Forwards"

func (s *Switch) readHops(ctx context.Context, c *call) (err error) {
	if c.sip && c.hops == "" {
		c.hops, err = s.optional(ctx, string(c.id), "PJSIP_HEADER(read,"+maxForwards+")")
	}
	return err
}

// nextHops is the Max-Forwards of a leg, or empty if the caller had none.
func (c *call) nextHops() string {
	if n, err := strconv.ParseUint(c.hops, 10, 8); err == nil && n > 0 {
		return strconv.FormatUint(n-1, 10)
	}
	return ""
}

func (s *Switch) allocate(ctx context.Context, c *call, p *party, d leg.Dial, vars settings) error {
	r := post("channels/create", "endpoint", strings.ReplaceAll(s.dial, "{number}", d.Setup.Called),
		"app", s.app, "channelId", p.channel, "otherChannelId", c.far(p), "originator", string(c.id))
	if d.Backward {
		r.query.Set("appArgs", backwardArg)
	}
	switch err := s.request(ctx, r.with(vars)); {
	case err == nil:
		p.progress = toDial
	case refused(err, http.StatusConflict): // the reply to an earlier request was lost
		p.progress = dialUnsure
	case refused(err, http.StatusBadRequest, http.StatusInternalServerError):
		s.log.Warn("Asterisk cannot create a leg; see that the endpoint in dial exists and is reachable", "call", c.id, "error", err)
		s.released(c, p, leg.NoRoute)
	default:
		return err
	}
	return nil
}

// abandon ends a leg that the controller has not released, and reports it.
func (s *Switch) abandon(ctx context.Context, c *call, p *party, cause leg.Cause) error {
	if err := unlessGone(s.request(ctx, remove(channelPath(p.channel)))); err != nil {
		return err
	}
	s.released(c, p, cause)
	return nil
}

// initial returns what a new channel is created with.
//
// Dialling on the caller's behalf passes on its variables and hop count, but
// also its identity, so that has to be changed for the moment. A playback would
// hold the change up; then the leg goes alone, with all but the variables.
func (s *Switch) initial(ctx context.Context, c *call, caller *party, setup leg.Setup, out *outgoing) (settings, error) {
	// An empty value hides the caller's own.
	all := parameters(setup)
	vars := all.changedFrom(nil).with(all.changedFrom(c.shown))
	if err := s.learnPlayback(ctx, c, caller); err != nil {
		return nil, err
	}
	if caller.playing.kind == kindPlay {
		out.identity = identity(setup)
		out.alone = len(out.identity.changedFrom(c.shown)) > 0
	}
	switch correlation := s.correlation(setup); {
	case s.dials("PJSIP"):
		vars = append(vars, headers(all)...)
		if hops := c.nextHops(); hops != "" {
			vars = append(vars, header(maxForwards, hops))
		}
	case s.features.recent && (correlation != nil || caller.playing.kind == kindPlay):
		vars = slices.Concat(vars, correlation, inheritable(maxForwards, c.nextHops()))
	}
	if !out.alone {
		return append(vars, setting{"CONNECTEDLINE(name,i)", undialled}), nil
	}

	read, err := s.variables(ctx, caller.channel, "CHANNEL(max_forwards)", "CALLERID(num-pres)")
	if err != nil {
		return nil, err
	}
	if hops, err := strconv.Atoi(read[0]); err == nil && hops > 0 {
		vars = append(vars, setting{"CHANNEL(max_forwards)", strconv.Itoa(hops - 1)})
	}
	// Only a controller that has been told of the privacy can lift it.
	setup.Calling.Withheld = setup.Calling.Withheld || !c.described && withheld(read[1])
	for _, v := range identity(setup) {
		if field, ok := strings.CutPrefix(v.name, "CALLERID("); ok {
			v.name = "CONNECTEDLINE(" + strings.TrimSuffix(field, ")") + ",i)"
		}
		if v.value != "" {
			vars = append(vars, v)
		}
	}
	return vars, nil
}

// dialAll dials the legs, and gives the caller its own identity back.
func (s *Switch) dialAll(ctx context.Context, c *call, legs []outgoing) error {
	for _, out := range legs {
		if err := s.dialOne(ctx, c, out); err != nil {
			return err
		}
	}
	return s.show(ctx, c, c.own)
}

func (s *Switch) dialOne(ctx context.Context, c *call, out outgoing) error {
	p := out.party
	if p.progress == dialUnsure {
		var ch channel
		if err := s.request(ctx, get(channelPath(p.channel), &ch)); err != nil {
			return unlessGone(err)
		}
		if p.progress == dialUnsure {
			p.progress = ch.progress()
		}
	}
	if !c.has(p) || p.progress != toDial {
		return nil
	}
	r := post(channelPath(p.channel) + "/dial")
	if !out.alone {
		r.query.Set("caller", string(c.id))
		if err := s.show(ctx, c, out.identity); err != nil {
			return err
		}
	}
	if c.legs[leg.Caller] == nil {
		return s.abandon(ctx, c, p, leg.NormalClearing)
	}
	p.progress = dialUnsure
	if err := unlessGone(s.request(ctx, r)); err != nil {
		return err
	}
	p.progress = max(p.progress, dialSent)
	return nil
}
