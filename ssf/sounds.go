package ssf

import (
	"cmp"
	"strconv"
	"strings"
	"time"

	"github.com/inssp/inssp/inap"
	"github.com/inssp/inssp/leg"
)

// Place stands, among the recordings of a message, for its next variable part.
const Place = "{}"

// Sounds turns what an SCF asks to be played into the switch's sounds. An SCF gives
// only numbers: no text of its own becomes the name of a sound.
type Sounds struct {
	// Messages has the recordings of each message id. Variable parts for which a
	// message has no Place follow it.
	Messages map[int32][]string
	// Pattern names the recording of any other message, with {id} for its id. The
	// default is "inssp/{id}".
	Pattern string
	// Tones has the name of the tone for each tone id. Any other id is refused.
	Tones map[int32]string
	// Units and Hundredths are the recordings that follow the two parts of a price.
	// Without Hundredths, the parts have Point between them, whose default is
	// "letters/dot", and Units comes last.
	Units, Hundredths, Point string
	// Warning is heard before a call's time runs out. The default is three short
	// pips. It is stopped after 2 seconds if it is a tone, and otherwise 15.
	Warning []leg.Sound
}

// message is something to be played, and how to repeat it.
type message struct {
	Sounds []leg.Sound `json:"sounds,omitempty"`
	// Rounds and Duration each end it; zero does not.
	Rounds   int32         `json:"rounds,omitempty"`
	Duration time.Duration `json:"duration,omitempty"`
	Interval time.Duration `json:"interval,omitempty"`
}

// usualTone is the length of a tone for which the SCF gives none.
const usualTone = 3 * time.Second

func seconds(n *int32) time.Duration {
	if n == nil {
		return 0
	}
	return time.Duration(*n) * time.Second
}

func unplayable(text string) *refusal { return refuse(inap.UnavailableResource, noResource, text) }

func (c *Sounds) message(info *inap.InformationToSend) (m message, no *refusal) {
	switch tone, inband := info.Tone, info.InbandInfo; {
	case tone != nil:
		name, known := c.Tones[tone.ToneID]
		if !known {
			return m, unplayable("no tone is configured for id " + strconv.Itoa(int(tone.ToneID)))
		}
		if m = (message{Sounds: []leg.Sound{{Kind: leg.Tone, Value: name}}, Duration: seconds(tone.Duration)}); tone.Duration == nil {
			m.Rounds, m.Duration = 1, usualTone
		}
	case inband != nil:
		m = message{Rounds: inband.NumberOfRepetitions, Duration: seconds(inband.Duration), Interval: seconds(inband.Interval)}
		if inband.Duration == nil {
			m.Rounds = max(m.Rounds, 1)
		}
		m.Sounds, no = c.sounds(&inband.MessageID)
	default:
		no = unplayable("only messages and tones can be sent")
	}
	return m, no
}

func (c *Sounds) sounds(id *inap.MessageID) (sounds []leg.Sound, no *refusal) {
	ids := id.ElementaryMessageIDs
	var parts [][]leg.Sound
	switch v := id.VariableMessage; {
	case id.ElementaryMessageID != nil:
		ids = []int32{*id.ElementaryMessageID}
	case v != nil:
		ids = []int32{v.ElementaryMessageID}
		for i := range v.VariableParts {
			if parts = append(parts, c.part(&v.VariableParts[i])); parts[i] == nil {
				return nil, unplayable("a variable part cannot be spoken")
			}
		}
	}
	for _, id := range ids {
		names, listed := c.Messages[id]
		if !listed {
			names = []string{strings.ReplaceAll(cmp.Or(c.Pattern, "inssp/{id}"), "{id}", strconv.Itoa(int(id)))}
		}
		for _, name := range names {
			if name != Place {
				sounds = recorded(sounds, name)
			} else if len(parts) > 0 {
				sounds, parts = append(sounds, parts[0]...), parts[1:]
			}
		}
	}
	for _, part := range parts {
		sounds = append(sounds, part...)
	}
	if len(sounds) == 0 {
		return nil, unplayable("the message has no recording, and text cannot be spoken")
	}
	return sounds, nil
}

func recorded(sounds []leg.Sound, name string) []leg.Sound {
	if name == "" {
		return sounds
	}
	return append(sounds, leg.Sound{Kind: leg.Recording, Value: name})
}

func spoken(n int) leg.Sound { return leg.Sound{Kind: leg.Number, Value: strconv.Itoa(n)} }

func (c *Sounds) part(p *inap.VariablePart) []leg.Sound {
	switch {
	case p.Integer != nil:
		return []leg.Sound{spoken(int(*p.Integer))}
	case p.Number != nil && only(keysOf(p.Number), decimal):
		return []leg.Sound{{Kind: leg.Digits, Value: keysOf(p.Number)}}
	case p.Time != nil:
		return []leg.Sound{{Kind: leg.Time, Value: p.Time.String()}}
	case p.Date != nil:
		return []leg.Sound{{Kind: leg.Date, Value: p.Date.String()}}
	case p.Price != nil:
		return c.price(p.Price)
	}
	return nil
}

func (c *Sounds) price(p *inap.Price) []leg.Sound {
	sounds := []leg.Sound{spoken(p.Units)}
	switch {
	case p.Hundredths == 0:
	case c.Hundredths == "":
		_, fraction, _ := strings.Cut(p.String(), ".")
		sounds = append(recorded(sounds, cmp.Or(c.Point, "letters/dot")), leg.Sound{Kind: leg.Digits, Value: fraction})
	case p.Units == 0:
		return recorded([]leg.Sound{spoken(p.Hundredths)}, c.Hundredths)
	default:
		return recorded(append(recorded(sounds, c.Units), spoken(p.Hundredths)), c.Hundredths)
	}
	return recorded(sounds, c.Units)
}

// warning returns the warning, and the longest that it may keep a party from the call.
func (c *Sounds) warning() ([]leg.Sound, time.Duration) {
	sounds := c.Warning
	if len(sounds) == 0 {
		sounds = []leg.Sound{{Kind: leg.Tone, Value: "!900/200,!0/100,!900/200,!0/100,!900/200"}}
	}
	if sounds[0].Kind == leg.Tone {
		return sounds, 2 * time.Second
	}
	return sounds, 15 * time.Second
}
