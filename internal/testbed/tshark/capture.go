package tshark

import (
	"encoding/binary"
	"fmt"
)

// maxMessage leaves room for the wrapping in M3UA's 16-bit parameter length.
const maxMessage = 65000

var be, le = binary.BigEndian, binary.LittleEndian

// capture builds a pcap file of Wireshark's "upper PDU" link type. The wrapping
// shares no code with the stack that it is there to check.
func capture(layer Layer, ssn uint8, messages [][]byte) ([]byte, error) {
	const magic, version, snapLength, upperPDU = 0xa1b2c3d4, 2<<16 | 4, 1 << 18, 252
	const dissector = "\x00\x0c\x00\x04m3ua\x00\x00\x00\x00" // its name, then the end of options
	file := appendWords(nil, magic, version, 0, 0, snapLength, upperPDU)
	for i, m := range messages {
		if len(m) > maxMessage {
			return nil, fmt.Errorf("message %d has %d octets; the limit is %d", i, len(m), maxMessage)
		}
		if layer == TCAP {
			m = unitdata(ssn, m)
		}
		if layer != M3UA {
			m = payloadData(m)
		}
		size := uint32(len(dissector) + len(m))
		file = appendWords(file, 0, uint32(i), size, size)
		file = append(append(file, dissector...), m...)
	}
	return file, nil
}

func appendWords(b []byte, words ...uint32) []byte {
	for _, w := range words {
		b = be.AppendUint32(b, w)
	}
	return b
}

// unitdata wraps data in a UDT (Q.713 4.10) or, if long, an LUDT (4.20), routed
// on SSN alone, which reads the same in the ITU and Japanese formats.
func unitdata(ssn uint8, data []byte) []byte {
	addresses := []byte{2, 0x42, ssn, 2, 0x42, ssn}
	if len(data) <= 255 {
		b := append([]byte{0x09, 0, 3, 5, 7}, addresses...)
		return append(append(b, byte(len(data))), data...)
	}
	b := append([]byte{0x13, 0, 15, 7, 0, 8, 0, 9, 0, 0, 0}, addresses...)
	return append(le.AppendUint16(b, uint16(len(data))), data...)
}

// payloadData wraps SCCP in a DATA message (RFC 4666 3.3.1).
func payloadData(sccp []byte) []byte {
	const header, protocolData, opc, dpc, nationalSCCP = 0x01000101, 0x0210, 100, 200, 0x03020000
	size := uint32(16 + len(sccp))
	padding := -size & 3
	b := appendWords(nil, header, 8+size+padding, protocolData<<16|size, opc, dpc, nationalSCCP)
	return append(append(b, sccp...), make([]byte, padding)...)
}
