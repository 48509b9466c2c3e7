package stp_test

import (
	"bytes"
	"encoding/binary"
	"io"
	"net"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/inssp/inssp/internal/testbed/stp"
)

// M3UA message classes and types.
const aspUp, aspUpAck, aspActive, aspActiveAck, data = 0x0301, 0x0304, 0x0401, 0x0403, 0x0101

type asp struct {
	t    *testing.T
	conn *net.TCPConn
}

func (a asp) send(kind uint32, words ...uint32) {
	a.t.Helper()
	words = append([]uint32{1<<24 | kind, uint32(8 + 4*len(words))}, words...)
	if err := binary.Write(a.conn, binary.BigEndian, words); err != nil {
		a.t.Fatal(err)
	}
}

// expect skips what the STP sends unasked.
func (a asp) expect(kind uint32) []byte {
	a.t.Helper()
	for {
		var header [2]uint32
		if err := binary.Read(a.conn, binary.BigEndian, &header); err != nil {
			a.t.Fatalf("waiting for %04x: %v", kind, err)
		}
		body := make([]byte, header[1]-8)
		if _, err := io.ReadFull(a.conn, body); err != nil {
			a.t.Fatal(err)
		}
		if header[0]&0xffff == kind {
			return body
		}
	}
}

func activate(t *testing.T, s *stp.STP, as, n int) asp {
	t.Helper()
	addr := func(s string) *net.TCPAddr { return net.TCPAddrFromAddrPort(netip.MustParseAddrPort(s)) }
	conn, err := net.DialTCP("tcp", addr(s.Source(as, n)), addr(s.Addr()))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		_ = conn.SetLinger(0) // frees the source port at once
		_ = conn.Close()
	})
	_ = conn.SetDeadline(time.Now().Add(time.Minute))
	a := asp{t, conn}
	a.send(aspUp)
	a.expect(aspUpAck)
	a.send(aspActive, 0x00060008, s.Servers[as].RoutingContext)
	a.expect(aspActiveAck)
	return a
}

func TestRelaysBeforeAndAfterRestart(t *testing.T) {
	for name, far := range map[string]uint32{"ITU": 200, "Japan": 0xa082} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := stp.New(t, stp.Config{Japan: name == "Japan", Servers: []stp.AS{
				{PointCode: 100, RoutingContext: 1},
				{PointCode: far, RoutingContext: 2, Mode: stp.RoundRobin, SourcePorts: []int{0, 0}},
			}})
			relay := func(t *testing.T) {
				from, to := activate(t, s, 0, 0), []asp{activate(t, s, 1, 0), activate(t, s, 1, 1)}
				for range to {
					from.send(data, 0x00060008, 1, 0x02100014, 100, far, 0x03000000, 0xcafef00d)
				}
				for i, a := range to {
					if got := a.expect(data); !bytes.Contains(got, []byte{0xca, 0xfe, 0xf0, 0x0d}) {
						t.Errorf("ASP %d got %x", i, got)
					}
				}
				out, err := s.VTY(t.Context(), "show cs7 instance 0 asp")
				if err != nil || strings.Count(out, "ASP_ACTIVE") != 3 {
					t.Errorf("want three active ASPs: %v\n%s", err, out)
				}
			}
			t.Run("first", relay)
			if err := s.Restart(t.Context()); err != nil {
				t.Fatal(err)
			}
			t.Run("restarted", relay)
		})
	}
}
