package ari

import (
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/inssp/inssp/leg"
)

const maxMedia = 128 // recordings, tones and digits in one Play

var (
	soundPattern  = regexp.MustCompile(`^/?\w[\w.+-]*(/\w[\w.+-]*)*$`)
	numberPattern = regexp.MustCompile(`^\d{1,9}$`)
	// tonePart is one part of a tone as indications.conf has it: !350+440/100.
	tonePart = regexp.MustCompile(`^(!?)\d{1,4}(?:[+*]\d{1,4})?(?:/(\d{1,5}))?$`)
	keyNames = strings.NewReplacer("*", "star", "#", "pound")
)

// media returns the URIs of sounds, or nil if one of them cannot be played.
func media(sounds []leg.Sound) (uris []string) {
	for _, sound := range sounds {
		more := soundURIs(sound)
		if uris = append(uris, more...); len(more) == 0 || len(sound.Value) > 255 || len(uris) > maxMedia {
			return nil
		}
	}
	return uris
}

func soundURIs(sound leg.Sound) []string {
	var ok bool
	switch sound.Kind {
	case leg.Recording:
		ok = soundPattern.MatchString(sound.Value)
	case leg.Number:
		ok = numberPattern.MatchString(sound.Value)
	case leg.Tone:
		_, ok = readTone(sound.Value)
		ok = ok || soundPattern.MatchString(sound.Value)
	default:
		// As recordings, because Asterisk cannot stop "digits:" and has no URI for the rest.
		uris := words(sound)
		for i, word := range uris {
			uris[i] = "sound:digits/" + word
		}
		return uris
	}
	if !ok {
		return nil
	}
	return []string{string(sound.Kind) + ":" + sound.Value}
}

// words names the core sounds that say digits, a date or a time, in English order.
func words(sound leg.Sound) (list []string) {
	if sound.Kind == leg.Digits && strings.Trim(sound.Value, "0123456789*#") == "" {
		for _, d := range sound.Value {
			list = append(list, keyNames.Replace(string(d)))
		}
	}
	if t, err := time.Parse(time.DateOnly, sound.Value); sound.Kind == leg.Date && err == nil {
		list = append([]string{"mon-" + strconv.Itoa(int(t.Month())-1)}, belowHundred(t.Day())...)
		list[len(list)-1] = "h-" + list[len(list)-1]
		return append(list, year(t.Year())...)
	}
	if t, err := time.Parse("15:04", sound.Value); sound.Kind == leg.Time && err == nil {
		return append(pair((t.Hour()+11)%12+1, t.Minute(), "oclock"), [...]string{"a-m", "p-m"}[t.Hour()/12])
	}
	return list
}

func belowHundred(n int) []string {
	if n > 20 && n%10 != 0 {
		return []string{strconv.Itoa(n - n%10), strconv.Itoa(n % 10)}
	}
	return []string{strconv.Itoa(n)}
}

// pair says 19 and 5 as "nineteen oh five", and a second number of 0 as round.
func pair(first, second int, round string) []string {
	list := belowHundred(first)
	switch {
	case second == 0:
		return append(list, round)
	case second < 10:
		list = append(list, "oh")
	}
	return append(list, belowHundred(second)...)
}

func year(n int) []string {
	if n%1000 >= 100 {
		return pair(n/100, n%100, "hundred")
	}
	list := []string{strconv.Itoa(n / 1000), "thousand"}
	if n%100 != 0 {
		list = append(list, belowHundred(n%100)...)
	}
	return list
}

// readTone checks a tone's specification. The length is zero unless every part is
// played only once.
func readTone(text string) (length time.Duration, ok bool) {
	endless := false
	for part := range strings.SplitSeq(text, ",") {
		m := tonePart.FindStringSubmatch(part)
		if m == nil {
			return 0, false
		}
		ms, _ := strconv.Atoi(m[2])
		length += time.Duration(ms) * time.Millisecond
		endless = endless || m[1] == "" || ms == 0
	}
	if endless {
		return 0, true
	}
	return length, true
}

// toneLength is how long a Play lasts that is one tone with an end; otherwise zero.
func toneLength(sounds []leg.Sound) (length time.Duration) {
	if len(sounds) == 1 && sounds[0].Kind == leg.Tone {
		length, _ = readTone(sounds[0].Value)
	}
	return length
}
