package phone

import (
	"math"
	"math/bits"
	"slices"
)

const (
	// toneStep is what one frame can resolve, in hertz.
	toneStep                = sampleRate / frameSamples
	lowestTone, highestTone = 300, 3400

	playedLevel = 6000 // of 32767: four tones mix without clipping
	heardLevel  = 500  // well above the distortion of µ-law
	// A tone must last this many frames, so that a click is not one.
	toneFrames = 3
)

// µ-law, as in G.711.
const muBias = 0x84

func compress(sample int) byte {
	sign := 0
	if sample < 0 {
		sign, sample = 0x80, -sample
	}
	sample = min(sample+muBias, math.MaxInt16)
	segment := bits.Len(uint(sample)) - 8
	return ^byte(sign | segment<<4 | sample>>(segment+3)&0x0f)
}

func expand(code byte) float64 {
	code = ^code
	magnitude := float64((int(code&0x0f)<<3+muBias)<<(code>>4&7) - muBias)
	if code&0x80 != 0 {
		return -magnitude
	}
	return magnitude
}

// sine returns the frame of a tone that starts at the given sample.
func sine(hz int, clock uint32) []byte {
	frame := make([]byte, frameSamples)
	for i := range frame {
		phase := 2 * math.Pi * float64(hz) * float64(int(clock%sampleRate)+i) / sampleRate
		frame[i] = compress(int(playedLevel * math.Sin(phase)))
	}
	return frame
}

// level is the amplitude of a frame at one frequency, by Goertzel's method.
func level(frame []byte, hz int) float64 {
	k := 2 * math.Cos(2*math.Pi*float64(hz)/sampleRate)
	var s1, s2 float64
	for _, code := range frame {
		s1, s2 = expand(code)+k*s1-s2, s1
	}
	return 2 * math.Sqrt(max(0, s1*s1+s2*s2-k*s1*s2)) / float64(len(frame))
}

// hasTone says whether the spectrum peaks at hz for toneFrames frames in a row.
func hasTone(frames [][]byte, hz int) bool {
	run := 0
	for _, frame := range frames {
		if l := level(frame, hz); l < heardLevel || l < level(frame, hz-toneStep) || l < level(frame, hz+toneStep) {
			run = 0
		} else if run++; run == toneFrames {
			return true
		}
	}
	return false
}

func tonesIn(frames [][]byte) []int {
	var tones []int
	for hz := lowestTone; hz <= highestTone; hz += toneStep {
		if hasTone(frames, hz) {
			tones = append(tones, hz)
		}
	}
	return tones
}

func hasSound(frames [][]byte) bool {
	return slices.ContainsFunc(frames, func(frame []byte) bool {
		return slices.ContainsFunc(frame, func(code byte) bool { return math.Abs(expand(code)) >= heardLevel })
	})
}
