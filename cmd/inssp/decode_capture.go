package main

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/inssp/inssp/inap"
	"github.com/inssp/inssp/internal/decode"
	"github.com/inssp/inssp/m3ua"
)

// readCapture prints the dialogues of a capture, and its totals on standard error.
func (f *decodeFlags) readCapture(cmd *cobra.Command, in io.Reader, profile *inap.Profile) error {
	options := decode.CaptureOptions{Profile: profile, Only: int(f.dialogue)}
	for _, v := range []m3ua.Variant{m3ua.ITU, m3ua.Japan} {
		if v.String() == f.format.value {
			options.Variant = &v
		}
	}
	out := cmd.OutOrStdout()
	encoder := json.NewEncoder(out)
	encoder.SetIndent("", "  ")
	var first error
	dialogues, bad := 0, 0
	totals, err := decode.ReadCapture(in, options, func(d *decode.Captured) error {
		if err := cmd.Context().Err(); err != nil {
			return err
		}
		dialogues++
		for _, frame := range d.Frames {
			if err := frame.Err(); err != nil {
				bad, first = bad+1, cmp.Or(first, fmt.Errorf("frame %d: %w", frame.Number, err))
			}
		}
		if f.asJSON {
			return encoder.Encode(d)
		}
		_, err := fmt.Fprintln(out, d.Tree())
		return err
	})
	fmt.Fprintln(cmd.ErrOrStderr(), totals)
	switch {
	case err != nil:
		return err
	case totals.Messages == 0:
		return errors.New("found no TCAP message; check what was captured, and --address-format")
	case dialogues == 0:
		return usageError{fmt.Errorf("there is no dialogue %d; list them without --dialogue", f.dialogue)}
	case bad > 0:
		return fmt.Errorf("%d of %d messages are bad; the first is in %w", bad, totals.Messages, first)
	}
	return nil
}
