"""What a file says about its picture: EXIF, XMP, IPTC and text, from any format to any other."""
