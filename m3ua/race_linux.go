//go:build race

package m3ua

const raceDetector = true
