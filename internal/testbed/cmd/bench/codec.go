package main

import (
	"bytes"
	"cmp"
	"context"
	"encoding/hex"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/inssp/inssp/inap"
	"github.com/inssp/inssp/internal/testbed/tools"
)

// codecLoops is how often each vector is decoded and encoded for each second of -trial.
const codecLoops = 4000

type vector struct {
	typeName string
	profile  *inap.Profile
	code     inap.OpCode
	octets   []byte
	value    inap.Operation
}

// codecTime is the mean processor time for one vector, in ns.
type codecTime struct{ decode, encode float64 }

func (b *bench) codec(ctx context.Context) error {
	root, err := tools.ModuleRoot()
	if err != nil {
		return err
	}
	module, err := filepath.Abs(filepath.Join(cmp.Or(os.Getenv("INSSP_VECTORS"), filepath.Join(root, "..", "shared", "vectors")), "TTC.asn1"))
	if err != nil {
		return err
	}
	if _, err := os.Stat(module); err != nil {
		b.report.note("codec: skipped, since there is no TTC.asn1; set INSSP_VECTORS to its folder.")
		return nil
	}
	for _, program := range []string{"asn1c", "gcc"} {
		if _, err := exec.LookPath(program); err != nil {
			b.report.note("codec: skipped, since %s is not installed; Debian's package has the same name.", program)
			return nil
		}
	}
	vectors, err := readVectors(filepath.Join(root, "inap", "testdata", "ttc-args.tsv"))
	if err != nil {
		return err
	}
	driver, err := b.buildDriver(ctx, module)
	if err != nil {
		return err
	}
	loops := int(codecLoops * b.trial.Seconds())
	args := []string{strconv.Itoa(loops)}
	for _, v := range vectors {
		args = append(args, v.typeName, hex.EncodeToString(v.octets))
	}
	var ours, theirs []codecTime
	for range 3 * b.rounds {
		out, err := exec.CommandContext(ctx, driver, args...).CombinedOutput()
		var t codecTime
		if err == nil {
			_, err = fmt.Sscan(string(out), &t.decode, &t.encode)
		}
		if err != nil {
			return fmt.Errorf("asn1c's code: %w: %s", err, out)
		}
		ours, theirs = append(ours, timeCodec(vectors, loops)), append(theirs, t)
		progress("codec      decode, encode in ns: inssp %.0f, asn1c %.0f", ours[len(ours)-1], t)
	}
	compare := func(measure string, ns func(codecTime) float64, t target) {
		b.report.compare("codec", measure, 1e3/median(ours, ns), 1e3/median(theirs, ns), t)
	}
	compare("million arguments decoded and encoded a second", func(t codecTime) float64 { return t.decode + t.encode }, target{atLeast: 2})
	compare("million decoded a second", func(t codecTime) float64 { return t.decode }, target{})
	compare("million encoded a second", func(t codecTime) float64 { return t.encode }, target{})
	return nil
}

// readVectors returns the vectors, each of which has been encoded back to its own octets.
func readVectors(path string) (vectors []vector, _ error) {
	text, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	for _, line := range strings.Split(strings.TrimSpace(string(text)), "\n")[1:] {
		column := strings.Split(line, "\t")
		v := vector{profile: inap.TTC}
		if _, err := fmt.Sscanf(strings.Join(column[1:3], " ")+" "+column[4], "%d %s %x", &v.code, &v.typeName, &v.octets); err != nil {
			return nil, fmt.Errorf("vector %s: %w", column[0], err)
		}
		if strings.HasPrefix(v.typeName, "Restart") {
			v.profile = inap.Restart
		}
		if v.value, err = v.profile.Decode(v.code, v.octets); err != nil {
			return nil, fmt.Errorf("vector %s: %w", column[0], err)
		}
		if again, _ := v.profile.Encode(v.value); !bytes.Equal(again, v.octets) {
			return nil, fmt.Errorf("vector %s is encoded as %x", column[0], again)
		}
		vectors = append(vectors, v)
	}
	return vectors, nil
}

// timeCodec counts the time of the whole process, and so that of the garbage collector.
func timeCodec(vectors []vector, loops int) codecTime {
	each := func(work func(*vector)) float64 {
		began := processorTime(0)
		for range loops {
			for i := range vectors {
				work(&vectors[i])
			}
		}
		return (processorTime(0) - began) * 1e9 / float64(loops*len(vectors))
	}
	return codecTime{
		decode: each(func(v *vector) { _, _ = v.profile.Decode(v.code, v.octets) }),
		encode: each(func(v *vector) { _, _ = v.profile.Encode(v.value) }),
	}
}

// buildDriver links files/driver.c with what asn1c makes of the module.
func (b *bench) buildDriver(ctx context.Context, module string) (string, error) {
	progress("codec      building asn1c's code")
	// -flto lets the compiler inline across files, as that of Go does.
	cmd := exec.CommandContext(ctx, "sh", "-ec", `mkdir asn1c; cd asn1c
		asn1c -fcompound-names -pdu=all "$0"; rm -f converter-*.c
		gcc -O2 -flto -DNDEBUG -w -I. -o driver ../driver.c *.c -lm`, module)
	cmd.Dir = b.dir
	if out, err := cmd.CombinedOutput(); err != nil {
		return "", fmt.Errorf("building asn1c's code: %w:\n%s", err, tools.Tail(string(out), 20))
	}
	return filepath.Join(b.dir, "asn1c", "driver"), nil
}
